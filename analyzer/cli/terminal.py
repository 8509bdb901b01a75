"""The calibration procedure's questions and results at a terminal."""

import getpass
import json
import sys
from typing import Any

from analyzer.support.language import phrase, tr
from calibration.operators import Cancelled, Hookup, Operator, parse_mv
from calibration.procedure import calibrate, card_of, hookups
from calibration.profile import Profile, Residuals
from calibration.shelf import CalibrationStatus, history, make_folder, save
from drivers.errors import BadInput
from drivers.registry import open_device

_SIMULATOR_HINT = phrase(
    "The simulator makes each connection itself. Enter accepts what is in [brackets]."
)
_REFERENCE_HINT = phrase(
    "A reference generator tells the output's errors from the inputs'; it is optional."
)


def is_card(device: str) -> bool:
    return device.partition(":")[0].lower() in ("sim", "usb", "pcie")


def run(
    device: str, yes: bool, technician: str | None, reference: bool | None, as_json: bool
) -> None:
    with open_device(device) as card:
        serial = str(card_of(card)[0].stream.serial)
        make_folder(serial)
        terminal = Terminal(yes, card.bench is not None)
        terminal.greet(tr("Calibrating card {serial}", serial=serial))
        try:
            technician = terminal.technician(technician)
            if reference is None:
                question = tr("Use a levelled comb reference?")
                reference = terminal.confirm(tr(_REFERENCE_HINT), question, card.bench is not None)
            terminal.steps = hookups(reference)
            profile = calibrate(card, terminal, technician, reference)
        except KeyboardInterrupt:
            raise Cancelled from None
    status = save(profile)
    if as_json:
        print(json.dumps({"schema": 1, "serial": serial, **_status_json(status)}, indent=2))
    else:
        _show(status, profile)
        say(tr("Now run `vk2 verify {device}` for the card's certificate.", device=device))


class Terminal(Operator):
    def __init__(self, yes: bool, simulated: bool, wired: bool = False) -> None:
        """With `wired`, `yes` vouches for the connections of a physical card too."""
        self._yes, self._simulated = yes, simulated
        self._waits = not (yes and (simulated or wired))
        self.steps: list[Hookup] = []

    def greet(self, title: str) -> None:
        mark = f" ({tr('SIMULATED')})" if self._simulated else ""
        say(tr("{title}. Ctrl-C cancels.", title=title + mark))
        if self._simulated and not self._yes:
            say(tr(_SIMULATOR_HINT))

    def technician(self, given: str | None) -> str:
        if given and given.strip():
            return given
        try:
            login = getpass.getuser()
        except (KeyError, OSError):
            login = "unknown"
        return login if self._yes else _ask(f"{tr('Technician')} [{login}]:") or login

    def confirm(self, hint: str, question: str, usual: bool) -> bool:
        if self._yes:
            return usual
        say(hint)
        while True:
            answer = _ask(f"{question} [{'Y/n' if usual else 'y/N'}]").lower()
            if answer in ("", "y", "yes", "n", "no"):
                return answer.startswith("y") if answer else usual

    def connect(self, hookup: Hookup) -> None:
        number, count = self.steps.index(hookup) + 1, len(self.steps)
        step = tr("Step {n} of {count}. {task}", n=number, count=count, task=hookup.sentence)
        if self._waits:
            _ask(tr("{step} Then press Enter.", step=step))
        else:
            say(step)

    def read_voltmeter(self, nominal_mv: float, virtual_mv: float | None) -> float:
        question = "  " + tr("The output is at about {mv:g} mV. Meter reading in mV", mv=nominal_mv)
        if virtual_mv is not None:
            question += " " + tr("[virtual meter: {mv:.2f}]", mv=virtual_mv)
            if self._yes:
                say(question)
                return virtual_mv
        while True:
            answer = _ask(f"{question}:")
            try:
                return virtual_mv if virtual_mv is not None and not answer else parse_mv(answer)
            except BadInput as error:
                say(tr(error))

    def retry(self, problem: str) -> None:
        say(tr(problem))

    def progress(self, fraction: float) -> None:
        if sys.stderr.isatty():  # the next line is written over it
            say(f"  Measuring, {100 * fraction:.0f} %" if fraction < 1 else " " * 20, "\r")


def say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


def _ask(question: str) -> str:
    say(question, " ")
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer:
        say("")
        raise BadInput(
            "The answers ran out, so nothing was changed; run this at a terminal, or add --yes."
        )
    return answer.strip()


def residuals_json(left: Residuals) -> dict[str, float]:
    return {
        "level_percent": round(100 * left.level, 4),
        "response_percent": round(100 * left.response, 4),
        "delay_ns": round(1e9 * left.delay, 3),
        "linearity_percent": round(100 * left.linearity, 4),
        "settling_percent": round(100 * left.settling, 4),
        "field_percent": round(100 * left.field, 4),
    }


def _status_json(status: CalibrationStatus) -> dict[str, Any]:
    summary = {
        "revision": status.revision,
        "path": str(status.path),
        "state": status.state,
        "note": status.sentence,
    }
    if not (profile := status.card):
        return summary
    output, *inputs = (
        {"gain": c.gain, "offset_mv": c.offset_mv, "residuals": residuals_json(c.residuals)}
        for c in (profile.output, *profile.inputs)
    )
    return summary | {
        "date": profile.made.isoformat(),
        "due": profile.due.isoformat(),
        "technician": profile.technician,
        "assumption": profile.assumption,
        "output": output,
        "inputs": inputs,
        "loops": [residuals_json(left) for left in profile.loops],
    }


def _show(status: CalibrationStatus, profile: Profile) -> None:
    def cells(left: Residuals) -> str:
        return f"{100 * left.level:9.3f}{100 * left.response:12.3f}{1e9 * left.delay:10.2f}"

    print(f"Card {profile.serial}, profile {status.revision}. {tr(status.sentence)}\n")
    print(f"{'':13}{'Found':^20}{'Left, ±, 0.2 to 8 MHz':^31}".rstrip())
    print(f"{'':13}{'Gain %':>9}{'Offset mV':>11}{'Level %':>9}{'Response %':>12}{'Delay ns':>10}")
    names = ["Output", *(f"IN{number}" for number in range(len(profile.inputs)))]
    for name, channel in zip(names, (profile.output, *profile.inputs), strict=True):
        found = f"{100 * (channel.gain - 1):+9.3f}{channel.offset_mv:+11.2f}"
        print(f"{name:13}{found}{cells(channel.residuals)}")
    for number, left in enumerate(profile.loops):
        print(f"{f'Loop to IN{number}':33}{cells(left)}")
    print(f"\n{profile.assumption or 'Output and inputs were told apart with the reference.'}")
    print(f"Saved as {status.path}")


def list_profiles(device: str, as_json: bool) -> None:
    with open_device(device) as card:
        serial = str(card_of(card)[0].stream.serial)
    kept = history(serial)
    if as_json:
        profiles = [_status_json(status) for status in kept]
        print(json.dumps({"schema": 1, "serial": serial, "profiles": profiles}, indent=2))
        return
    if not kept:
        print(f"Card {serial} has no profile; run `vk2 calibrate` without --list.")
    for status in kept:
        text = tr(status.sentence)
        if profile := status.card:
            method = "no reference" if profile.assumption else "with reference"
            text = f"{profile.made:%Y-%m-%d %H:%M} UTC  {method:14}  {profile.technician}"
        state = status.state if status is kept[-1] or not profile else "replaced"
        print(f"{status.revision:4}  {state:8}  {text}")
