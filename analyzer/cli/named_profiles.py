"""Calibrating from a capture, or a pair of devices, at a terminal."""

import json
import shlex
from typing import Any

from analyzer.acquisition import loop_calibration
from analyzer.acquisition.sources import SourceSettings
from analyzer.cli.terminal import Terminal, residuals_json, say
from analyzer.recordings import open_recording
from analyzer.standards.units import MHZ, NS
from analyzer.support.language import phrase, tr
from calibration import named
from calibration.operators import Cancelled
from calibration.shelf import CalibrationStatus, writable
from drivers.errors import BadInput
from drivers.messages import Message

_CANCELLED = Message("The calibration was cancelled; nothing was written.")
_METER_HINT = phrase("Without a DC voltmeter and a 75 Ω load, levels are relative to the output's.")
_REPORTED_MHZ = (1.0, 4.43, 5.8, 8.0)


def from_capture(
    source: SourceSettings, name: str | None, yes: bool, technician: str | None, as_json: bool
) -> None:
    with open_recording(
        source.source,
        rate=source.rate,
        dtype=source.dtype,
        mv_per_code=source.mv_per_code,
        channel=source.channel,
    ) as recording:
        if name is None:
            raise BadInput("A profile from a capture needs a name; give one with --name.")
        writable(named.folder_of(name).parent)
        # Standard input cannot carry both the samples and the answers.
        signed = Terminal(yes or source.source == "-", simulated=False).technician(technician)
        profile = loop_calibration.calibrate_capture(recording, signed, name)
    _show(named.save(profile), as_json)
    option = f"--profile {shlex.quote(name)}"
    say(tr("Add `{option}` to measure what comes through the same loop.", option=option))


def from_pair(
    device: str,
    output: str | None,
    name: str | None,
    yes: bool,
    technician: str | None,
    voltmeter: bool | None,
    as_json: bool,
) -> None:
    if name is not None:
        named.folder_of(name)
    with loop_calibration.open_pair(device, output) as pair:
        name = name or named.usual_name(pair.digitizer, pair.player)
        writable(named.folder_of(name).parent)
        terminal = Terminal(yes, pair.capture.stream.simulated, wired=not voltmeter)
        terminal.greet(tr("Making the profile {name}", name=name))
        try:
            technician = terminal.technician(technician)
            if voltmeter is None:
                voltmeter = terminal.confirm(tr(_METER_HINT), tr("Use a voltmeter?"), False)
            terminal.steps = loop_calibration.pair_hookups(voltmeter)
            profile = loop_calibration.calibrate_pair(pair, terminal, technician, name, voltmeter)
        except KeyboardInterrupt:
            raise Cancelled(_CANCELLED) from None
    _show(named.save(profile), as_json)
    devices = shlex.join([device, *(["--output", output] if output else [])])
    say(tr("Now run `vk2 verify {devices}` for the pair's certificate.", devices=devices))


def list_profiles(name: str | None, as_json: bool) -> None:
    histories = {each: named.history(each) for each in ([name] if name else named.names())}
    if as_json:
        profiles = [_json(each, status) for each, kept in histories.items() for status in kept]
        print(json.dumps({"schema": 1, "profiles": profiles}, indent=2))
        return
    if not any(histories.values()):
        print(tr("There is no such profile yet; run `vk2 calibrate` without --list."))
    for each, kept in histories.items():
        for status in kept:
            text = tr(status.sentence)
            if loop := status.loop:
                text = f"{loop.made:%Y-%m-%d %H:%M} UTC  {loop.technician}"
            state = status.state if status is kept[-1] or not loop else "replaced"
            print(f"{each}  {status.revision:4}  {state:8}  {text}")


def _json(name: str, status: CalibrationStatus) -> dict[str, Any]:
    summary = {
        "name": name,
        "revision": status.revision,
        "path": str(status.path),
        "state": status.state,
        "note": status.sentence,
    }
    if not (loop := status.loop):
        return summary
    return summary | {
        "date": loop.made.isoformat(),
        "due": loop.due.isoformat(),
        "technician": loop.technician,
        "input": loop.digitizer.device,
        "output": loop.player and loop.player.device,
        "rate_hz": loop.digitizer.rate,
        "band_hz": loop.band_hz,
        "mv_per_code": 1 / loop.whole.gain,
        "level_rests_on": "voltmeter" if loop.voltmeter_mv else "player",
        "assumption": loop.assumption,
        "residuals": residuals_json(loop.whole.residuals),
    }


def _show(status: CalibrationStatus, as_json: bool) -> None:
    loop = status.loop
    assert loop
    if as_json:
        print(json.dumps({"schema": 1, **_json(loop.serial, status)}, indent=2))
        return
    left, found = loop.whole.residuals, loop.found_db([MHZ * mhz for mhz in _REPORTED_MHZ])
    rows = {
        tr("Sample rate"): f"{loop.digitizer.rate / MHZ:.6g} {tr('MHz')}",
        tr("Millivolts in one code"): f"{1 / loop.whole.gain:.6g}",
        tr("Corrected up to"): f"{loop.band_hz / MHZ:.1f} {tr('MHz')}",
        **{
            tr("Found at {mhz:g} MHz", mhz=mhz): f"{db:+z.2f} {tr('dB')}"
            for mhz, db in zip(_REPORTED_MHZ, found, strict=True)
            if mhz * MHZ <= loop.band_hz
        },
        tr("Left in level"): f"±{100 * left.level:.3f} %",
        tr("Left in response"): f"±{100 * left.response:.3f} %",
        tr("Left in delay"): f"±{left.delay / NS:.2f} {tr('ns')}",
        tr("Left in linearity"): f"±{100 * left.linearity:.3f} %",
        tr("Left within a line"): f"±{100 * left.settling:.3f} %",
        tr("Left within a field"): f"±{100 * left.field:.3f} %",
        tr("Left in the clock"): f"±{1e6 * left.clock:.1f} ppm",
    }
    print(f"{tr(status.sentence)}\n")
    for title, text in rows.items():
        print(f"{title:{max(map(len, rows))}}  {text}")
    print(f"\n{tr(loop.assumption)}\n{tr('Saved {path}', path=status.path)}")
