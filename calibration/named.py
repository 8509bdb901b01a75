"""Profiles of any player and digitizer, which are kept under a name."""

import re
import zlib
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from calibration import shelf
from calibration.inverse import Inverse, fit_inverse
from calibration.loop import LoopFit
from calibration.procedure import LEVELS_MV, fit_line, meter_residuals
from calibration.profile import REACH, Digitizer, LoopProfile, Player, Residuals
from calibration.shelf import CalibrationState, CalibrationStatus
from calibration.storage import data_folder
from drivers.errors import BadInput
from drivers.interfaces import Correction
from drivers.messages import Message
from drivers.tails import tails_gain, undoes_coupling

_NAME = re.compile(r"\w([\w.+ -]{0,62}[\w+-])?")  # a folder's name on every system
# AC coupling slides a signal along the digitizer's curve but not along the player's, and the two
# are not told apart. Pictures differ in mean level by about this fraction of white.
_SLIDE = 0.3
_FLAT = Inverse(np.eye(2 * REACH + 1)[REACH], ())


def folder_of(name: str) -> Path:
    if not _NAME.fullmatch(name):
        raise BadInput(
            "'{name}' cannot name a profile; use up to 64 letters, digits, spaces and hyphens.",
            name=name,
        )
    return data_folder() / "profiles" / name


def names() -> list[str]:
    folders = (data_folder() / "profiles").glob("*")
    return sorted(f.name for f in folders if _NAME.fullmatch(f.name) and shelf.paths_in(f))


def history(name: str) -> list[CalibrationStatus]:
    """Every profile of this name, oldest first."""
    return [_read(path, name) for path in shelf.paths_in(folder_of(name))]


def status_of(name: str) -> CalibrationStatus:
    """Of the newest profile of this name. Raises BadInput unless it can be used."""
    if not (paths := shelf.paths_in(folder_of(name))):
        cure = Message("make one with `vk2 calibrate CAPTURE --name NAME`")
        if known := names():
            cure = Message("choose from {names}", names=", ".join(known))
        raise BadInput("There is no profile '{name}'; {cure}.", name=name, cure=cure)
    status = _read(paths[-1], name)
    if not status.profile:
        raise BadInput(status.sentence)
    return status


def usual_name(digitizer: str, player: str) -> str:
    """For a pair that the user gave none. Two pairs of the same kinds differ in their numbers."""
    kinds = dict.fromkeys(re.split(r"\W", key)[0][:24] for key in (digitizer, player))
    return f"{'+'.join(kinds)}-{zlib.crc32(f'{digitizer} {player}'.encode()):08x}".lstrip("+-")


def status_of_pair(digitizer: str, player: str) -> CalibrationStatus | None:
    """Of the newest profile that was made with these two devices, whatever its name."""
    newest = {name: _read(shelf.paths_in(folder_of(name))[-1], name) for name in names()}
    made = [
        ((loop.made, status.path and status.path.stat().st_mtime_ns), status)
        for status in newest.values()
        if (loop := status.loop)
        and loop.player
        and (loop.digitizer.device, loop.player.device) == (digitizer, player)
    ]
    if made:
        return max(made, key=lambda pair: pair[0])[1]
    return newest.get(usual_name(digitizer, player))  # It is damaged, and says so.


def save(profile: LoopProfile) -> CalibrationStatus:
    return judge(profile, shelf.add(profile, shelf.writable(folder_of(profile.serial))))


def judge(profile: LoopProfile, path: Path | None = None) -> CalibrationStatus:
    name, due = profile.serial, profile.due
    if datetime.now(UTC).date() > due:
        sentence = Message(
            "The profile {name} has been overdue since {due}; run `vk2 calibrate`.",
            name=name,
            due=due,
        )
        return CalibrationStatus(CalibrationState.OVERDUE, sentence, profile, path)
    sentence = Message(
        "Profile {name}, made on {date} by {technician}; due {due}. {level}",
        name=name,
        date=profile.made.date(),
        technician=profile.technician,
        due=due,
        level=profile.level_basis,
    )
    return CalibrationStatus(CalibrationState.VALID, sentence, profile, path)


def _read(path: Path, name: str) -> CalibrationStatus:
    found = shelf.read(path, LoopProfile)
    if isinstance(found, LoopProfile):
        return judge(found.model_copy(update={"serial": name}), path)  # A folder may be renamed.
    sentence = Message("The profile {path} {problem}.", path=path, problem=found)
    return CalibrationStatus(CalibrationState.DAMAGED, sentence, path=path)


def make_profile(
    name: str,
    technician: str,
    digitizer: Digitizer,
    fit: LoopFit,
    clock_error: float,
    meter: list[float] | None = None,
) -> LoopProfile:
    """One that leaves the whole correction to the input. `meter` has the readings of LEVELS_MV."""
    gain, offset_mv, _ = fit_line(meter) if meter else (1.0, 0.0, 0.0)
    inverse = replace(fit.inverse, taps=fit.inverse.taps * gain)
    direct, line_time, quick = tails_gain(inverse.tails, np.array([0, 5e3, 1e6]))
    coupled = undoes_coupling(inverse.tails)
    residuals = fit.residuals + Residuals(
        # The meter reads at 0 Hz, and the tails between there and video may be the player's.
        level=abs(quick.real - line_time.real) if meter else 0,
        response=0,
        delay=0,
        linearity=_SLIDE * fit.bend if coupled and fit.curve else 0,
        clock=abs(clock_error),
    )
    mean_mv = 0 if coupled else (gain * fit.played_mean + offset_mv) / direct.real
    return LoopProfile(
        serial=name,
        made=datetime.now(UTC).replace(microsecond=0),
        technician=technician,
        voltmeter_mv=tuple(zip(LEVELS_MV, meter, strict=True)) if meter else (),
        digitizer=digitizer,
        band_hz=fit.top_hz,
        whole=inverse.channel(
            fit.captured_mean - inverse.gain * mean_mv,
            residuals + meter_residuals(meter) if meter else residuals,
            fit.curve,
        ),
        player=None,
    )


def with_player(
    profile: LoopProfile, fit: LoopFit, device: str, known: Correction | None, flat: bool
) -> LoopProfile:
    """Give the output half of the response that is not `known` to be the input's.

    A `flat` output has a calibration of its own, and gets none.
    """
    whole, hz, output = profile.whole, fit.bands.hz, _FLAT
    if not flat:
        unexplained = whole.inverse(hz) / (known.at(hz) if known else 1)
        half = np.abs(unexplained) ** -0.5 * np.exp(-0.5j * np.unwrap(np.angle(unexplained)))
        output = fit_inverse(replace(fit.bands, gains=half), fit.top_hz, np.empty(0))
    meter = [reading for _, reading in profile.voltmeter_mv]
    gain, offset_mv, _ = fit_line(meter) if meter else (1.0, 0.0, 0.0)
    output = replace(output, taps=output.taps * output.gain / gain)
    player = Player(
        device=device,
        output=output.channel(offset_mv, whole.residuals),
        input=fit.after(output).channel(whole.offset_mv, whole.residuals, fit.curve),
    )
    return profile.model_copy(update={"player": player})
