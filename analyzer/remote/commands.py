"""The table of commands. Each is a function of the session and of the command's parameters."""

import inspect
import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from analyzer.acquisition.layout import read_layout
from analyzer.acquisition.sources import LIVE_FRAMES, Source
from analyzer.generator import SIGNALS, SignalSettings
from analyzer.instrument import acquire
from analyzer.instrument.average import LONGEST_AVERAGE
from analyzer.limits.sets import SHIPPED, load_limits
from analyzer.measurements import QUANTITIES, Reading
from analyzer.measurements.pins import READ_FROM, Pins
from analyzer.remote import status
from analyzer.remote.errors import Code, ScpiError
from analyzer.remote.parser import Parameter, Unit, integer, keyword, name, number, parse, spellings
from analyzer.remote.replies import ascii_text, real, string, strings, word
from analyzer.remote.session import Session, as_scpi
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.rasters import RASTER_525, RASTER_625
from analyzer.standards.systems import ITU_525, ITU_625, STANDARDS
from calibration.storage import data_folder
from drivers.simulator.faults import CONTROLS, Faults

Reply = str | bytes | int | None
Handler = Callable[..., Reply]

_PLAYABLE = [each for each, signal in SIGNALS.items() if "path" not in signal.options]
_FIRST_SIGNAL = SignalSettings.model_validate({})
_TEST_LINES = [*insertion_lines(RASTER_625, ITU_625), *insertion_lines(RASTER_525, ITU_525)]
_NORMS = ("itu", "gost")


def execute(session: Session, line: str) -> Iterator[bytes]:
    """Carry out a line and give the pieces of its reply.

    An error ends the line: a measurement after a setting that failed would be of something else.
    """
    session.reply_waiting = False
    try:
        for unit in parse(line):
            session.update()
            reply = _call(session, unit)
            if reply is not None:
                reply = f"{reply:d}" if isinstance(reply, int) else reply
                data = reply.encode() if isinstance(reply, str) else reply
                yield b";" + data if session.reply_waiting else data
                session.reply_waiting = True
    except Exception as error:
        session.status.report(as_scpi(error))
    if session.reply_waiting:
        yield b"\n"


def _call(session: Session, unit: Unit) -> Reply:
    if not (command := _BY_HEADER.get(unit.header)):
        raise ScpiError(Code.UNDEFINED_HEADER, unit.header)
    signature = inspect.signature(command)
    try:
        signature.bind(session, *unit.parameters)
    except TypeError:
        excess = len(unit.parameters) >= len(signature.parameters)
        code = Code.PARAMETER_NOT_ALLOWED if excess else Code.MISSING_PARAMETER
        raise ScpiError(code, unit.header) from None
    return command(session, *unit.parameters)


def _source(s: Session) -> Source:
    return s.instrument.open_source


# Common commands and status


def _identify(s: Session) -> str:
    stream = s.instrument.status.stream
    model = "VK-2 SIMULATED" if stream and stream.simulated else "VK-2"
    serial = "".join(c for c in ascii_text((stream and stream.serial) or "0") if c not in ",;")
    return f"vk2-analyzer,{model},{serial},{version('vk2-analyzer')}"


def _reset(s: Session) -> None:
    s.discard()
    s.announce, s.bits, s.swapped, s.axis, s.shared.limits = False, 0, False, None, None
    s.instrument.average.set_frames(LIVE_FRAMES)
    s.instrument.controls.assume(standard="auto", norm="auto", pins=Pins()).result()
    s.instrument.controls.select_input(0).result()
    if _source(s).bench:
        s.instrument.controls.set_faults(Faults()).result()
    if _source(s).signal not in (None, _FIRST_SIGNAL):
        s.instrument.controls.play(_FIRST_SIGNAL).result()


def _clear(s: Session) -> None:
    s.announce = False
    s.status.clear()


def _complete(s: Session) -> int:
    s.wait()
    return 1


def _enable_service(s: Session, mask: Parameter) -> None:
    s.status.service_enable = integer(mask, 0, 255) & ~status.SERVICE_REQUEST


def _preset(s: Session) -> None:
    s.status.operation.enable = s.status.questionable.enable = 0


def _register(node: str) -> dict[str, Handler]:
    def of(s: Session) -> status.EventRegister:
        return getattr(s.status, node.lower())

    def enable(s: Session, mask: Parameter) -> None:
        of(s).enable = integer(mask, 0, 0xFFFF) & 0x7FFF

    return {
        f"STATus:{node}[:EVENt]?": lambda s: of(s).read(),
        f"STATus:{node}:CONDition?": lambda s: of(s).condition,
        f"STATus:{node}:ENABle": enable,
        f"STATus:{node}:ENABle?": lambda s: of(s).enable,
    }


# Settings


def _select_input(s: Session, given: Parameter) -> None:
    s.discard()
    s.instrument.controls.select_input(integer(given, 0, _source(s).inputs - 1, 0)).result()


def _playing(s: Session) -> SignalSettings:
    if not (signal := _source(s).signal):
        raise ScpiError(Code.HARDWARE_MISSING, "The source has no output")
    return signal


def _play(s: Session, **changes: object) -> None:
    s.discard()
    s.instrument.controls.play(_playing(s).model_copy(update=changes)).result()


def _assume(s: Session, **changes: str | Pins) -> None:
    s.discard()
    s.instrument.controls.assume(**changes).result()


def _set_apl(s: Session, given: Parameter) -> None:
    off = isinstance(given, str) and given.upper() == "OFF"
    _play(s, apl=None if off else number(given, 10, 90))


def _switch(given: Parameter) -> bool:
    return keyword(given, "ON", "OFF") == "ON" if isinstance(given, str) else bool(round(given))


def _pins(s: Session) -> Pins:
    return _source(s).settings.pins


def _pin(s: Session, **changes: Any) -> None:
    _assume(s, pins=replace(_pins(s), **changes))


def _line_number(given: Parameter) -> int:
    return integer(given, 1, RASTER_625.lines)


def _pin_test_line(s: Session, which: Parameter, line: Parameter) -> None:
    _pin(s, test_lines={**_pins(s).test_lines, name(which, _TEST_LINES): _line_number(line)})


def _set_layout(s: Session, given: Parameter) -> None:
    """Only files in the layouts folder can be named, so that a client cannot read others."""
    files = {path.stem: path for path in (data_folder() / "layouts").glob("*.toml")}
    chosen = name(given, ("none", *files))
    _pin(s, layout=read_layout(files[chosen]) if chosen in files else None)


def _layout(s: Session) -> str:
    layout = _pins(s).layout
    return string(Path(layout.path).stem if layout else "none")


def _set_average(s: Session, frames: Parameter) -> None:
    s.discard()
    s.instrument.average.set_frames(integer(frames, 1, LONGEST_AVERAGE, LIVE_FRAMES))


def _set_limits(s: Session, given: Parameter) -> None:
    chosen = name(given, ("none", *SHIPPED))
    s.shared.limits = load_limits(chosen) if chosen in SHIPPED else None


def _faults(s: Session) -> Faults:
    if not (bench := _source(s).bench):
        raise ScpiError(Code.HARDWARE_MISSING, "The source is not the simulated card")
    return bench.faults


def _set_fault(s: Session, given: Parameter, size: Parameter) -> None:
    control = CONTROLS[fault := name(given, CONTROLS)]
    value = number(size, control.low, control.high, control.neutral)
    s.discard()
    s.instrument.controls.set_faults(replace(_faults(s), **{fault: value})).result()


def _clear_faults(s: Session) -> None:
    _faults(s)
    s.discard()
    s.instrument.controls.set_faults(Faults()).result()


# Readings


def _fetch(field: Callable[[Reading], str], s: Session, *given: Parameter) -> str:
    names = [name(each, QUANTITIES) for each in given] or QUANTITIES
    result = s.fetch()
    return ",".join(field(result[each]) for each in names)


_values = partial(_fetch, lambda reading: real(reading.to_json()["value"]))


def _measure(s: Session, *given: Parameter) -> str:
    names = [name(each, QUANTITIES) for each in given]
    s.abort()
    s.initiate()
    return _values(s, *names)


def _verdict(s: Session) -> str:
    measurement = s.fetch()
    return (measurement.verdict or "unchecked").upper() if measurement.frames else "UNAVAILABLE"


# Traces


def _set_format(s: Session, kind: Parameter, bits: Parameter | None = None) -> None:
    if keyword(kind, "ASCii", "REAL") == "ASC":
        s.bits = 0
    elif bits in (None, 32, 64):
        s.bits = 64 if bits == 64 else 32
    else:
        raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, "Choose REAL,32 or REAL,64")


def _set_order(s: Session, order: Parameter) -> None:
    s.swapped = keyword(order, "NORMal", "SWAPped") == "SWAP"


def _of_line(
    take: Callable[..., acquire.AxisAndValues], s: Session, line: Parameter
) -> str | bytes:
    s.axis = None
    s.axis, values = take(s.instrument, integer(line, 1, RASTER_625.lines))
    return s.numbers(values)


def _response(curve: str, s: Session) -> str | bytes:
    s.axis = None
    curves = acquire.response(s.instrument, s.instrument.average.frames).curves
    s.axis = curves.frequency_hz
    return s.numbers(getattr(curves, curve))


def _axis(s: Session) -> str | bytes:
    if s.axis is None:
        raise ScpiError(Code.DATA_CORRUPT_OR_STALE, "Ask for a trace first")
    return s.numbers(s.axis)


COMMANDS: dict[str, Handler] = {
    "*IDN?": _identify,
    "*RST": _reset,
    "*TST?": lambda s: s.instrument.status.state in ("closed", "fault"),
    "*CLS": _clear,
    "*OPC": lambda s: setattr(s, "announce", True),
    "*OPC?": _complete,
    "*WAI": Session.wait,
    "*ESR?": lambda s: s.status.standard.read(),
    "*ESE": lambda s, mask: setattr(s.status.standard, "enable", integer(mask, 0, 255)),
    "*ESE?": lambda s: s.status.standard.enable,
    "*STB?": lambda s: s.status.byte(s.reply_waiting),
    "*SRE": _enable_service,
    "*SRE?": lambda s: s.status.service_enable,
    **_register("OPERation"),
    **_register("QUEStionable"),
    "STATus:PRESet": _preset,
    "SYSTem:ERRor[:NEXT]?": lambda s: s.status.next_error(),
    "SYSTem:ERRor:ALL?": lambda s: s.status.all_errors(),
    "SYSTem:ERRor:COUNt?": lambda s: len(s.status.errors),
    "SYSTem:VERSion?": lambda s: "1999.0",
    "INPut[:SELect]": _select_input,
    "INPut[:SELect]?": lambda s: _source(s).input,
    "INPut:COUNt?": lambda s: _source(s).inputs,
    "INPut:LOCKed?": lambda s: s.instrument.status.state == "locked",
    "INPut:CALibration?": lambda s: string(_source(s).stream.calibration),
    "SOURce:SIGNal": lambda s, signal: _play(s, signal=name(signal, _PLAYABLE), path=None),
    "SOURce:SIGNal?": lambda s: string(_playing(s).signal),
    "SOURce:SIGNal:CATalog?": lambda s: strings(_PLAYABLE),
    "SOURce:STANdard": lambda s, standard: _play(s, standard=name(standard, STANDARDS)),
    "SOURce:STANdard?": lambda s: word(_playing(s).standard),
    "SOURce:NORM": lambda s, norm: _play(s, norm=name(norm, _NORMS)),
    "SOURce:NORM?": lambda s: word(_playing(s).norm),
    "SOURce:APL": _set_apl,
    "SOURce:APL?": lambda s: real(apl) if (apl := _playing(s).apl) else "OFF",
    "SOURce:TLINes": lambda s, given: _play(s, test_lines=_switch(given)),
    "SOURce:TLINes?": lambda s: _playing(s).test_lines,
    "[SENSe]:FROM": lambda s, place: _pin(s, read_from=name(place, READ_FROM)),
    "[SENSe]:FROM?": lambda s: word(_pins(s).read_from),
    "[SENSe]:LAYout": _set_layout,
    "[SENSe]:LAYout?": _layout,
    "[SENSe]:PIN:TEST": _pin_test_line,
    "[SENSe]:PIN:TEST?": lambda s, which: _pins(s).test_lines.get(name(which, _TEST_LINES), 0),
    "[SENSe]:PIN:QUIet": lambda s, *lines: _pin(s, quiet_lines=tuple(map(_line_number, lines))),
    "[SENSe]:PIN:QUIet?": lambda s: ",".join(map(str, _pins(s).quiet_lines or [0])),
    "[SENSe]:PIN:CLEar": lambda s: _pin(s, test_lines={}, quiet_lines=()),
    "[SENSe]:STANdard": lambda s, given: _assume(s, standard=name(given, ("auto", *STANDARDS))),
    "[SENSe]:STANdard?": lambda s: word(_source(s).settings.standard),
    "[SENSe]:NORM": lambda s, norm: _assume(s, norm=name(norm, ("auto", *_NORMS))),
    "[SENSe]:NORM?": lambda s: word(_source(s).settings.norm),
    "[SENSe]:AVERage:COUNt": _set_average,
    "[SENSe]:AVERage:COUNt?": lambda s: s.instrument.average.frames,
    "CALCulate:LIMit[:SET]": _set_limits,
    "CALCulate:LIMit[:SET]?": lambda s: word(s.shared.limits.name if s.shared.limits else "none"),
    "CALCulate:LIMit:VERDict?": _verdict,
    "SIMulator:FAULt": _set_fault,
    "SIMulator:FAULt?": lambda s, fault: real(getattr(_faults(s), name(fault, CONTROLS))),
    "SIMulator:FAULt:CATalog?": lambda s: strings(CONTROLS),
    "SIMulator:FAULt:CLEar": _clear_faults,
    "INITiate[:IMMediate]": Session.initiate,
    "ABORt": Session.abort,
    "MEASure[:VALue]?": _measure,
    "READ[:VALue]?": _measure,
    "FETCh[:VALue]?": _values,
    "FETCh:UNCertainty?": partial(_fetch, lambda reading: real(reading.to_json()["uncertainty"])),
    "FETCh:STATus?": partial(_fetch, lambda reading: reading.status.upper()),
    "FETCh:DOUBtful?": partial(_fetch, lambda reading: f"{reading.doubtful:d}"),
    "FETCh:REASon?": partial(_fetch, lambda reading: string(reading.note)),
    "FETCh:UNIT?": partial(_fetch, lambda reading: string(reading.unit)),
    "FETCh:FREQuency?": partial(_fetch, lambda reading: real(reading.frequency_hz)),
    "FETCh:CATalog?": lambda s: strings(QUANTITIES),
    "FETCh:STANdard?": lambda s: word(s.fetch().standard),
    "FETCh:NORM?": lambda s: word(s.fetch().norm),
    "FETCh:FRAMes?": lambda s: s.fetch().frames,
    "FETCh:WARNings?": lambda s: strings(s.fetch().warnings),
    "FETCh:JSON?": lambda s: json.dumps(s.fetch().to_json(), allow_nan=False),
    "FORMat[:DATA]": _set_format,
    "FORMat[:DATA]?": lambda s: f"REAL,{s.bits}" if s.bits else "ASC",
    "FORMat:BORDer": _set_order,
    "FORMat:BORDer?": lambda s: "SWAP" if s.swapped else "NORM",
    "TRACe:LINE?": partial(_of_line, acquire.line),
    "TRACe:SPECtrum?": partial(_of_line, acquire.spectrum),
    "TRACe:RESPonse[:GAIN]?": partial(_response, "gain_db"),
    "TRACe:RESPonse:DELay?": partial(_response, "group_delay_ns"),
    "TRACe:X?": _axis,
}

_BY_HEADER = {header: COMMANDS[pattern] for pattern in COMMANDS for header in spellings(pattern)}
