"""Profiles on disk: a folder for each serial number and a numbered file for each calibration."""

import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from tempfile import TemporaryFile
from typing import TypeVar

from calibration.profile import LoopProfile, Profile
from calibration.storage import data_folder, write_atomically
from drivers.errors import BadInput
from drivers.messages import Message

FORMAT = 2  # Format 1 has no taps, tails or curve, and is read as it is.
_LARGEST_FILE = 1 << 20  # bytes

P = TypeVar("P", Profile, LoopProfile)


class CalibrationState(StrEnum):
    VALID = "valid"
    OVERDUE = "overdue"
    MISSING = "missing"
    DAMAGED = "damaged"
    FOREIGN = "foreign"
    OFF = "off"  # told to run uncorrected
    NOT_APPLICABLE = "not applicable"  # the device is not a card


@dataclass(frozen=True)
class CalibrationStatus:
    state: CalibrationState
    sentence: str
    # This is the one to apply; an overdue one is still the best there is.
    profile: Profile | LoopProfile | None = None
    path: Path | None = None

    @property
    def card(self) -> Profile | None:
        return self.profile if isinstance(self.profile, Profile) else None

    @property
    def loop(self) -> LoopProfile | None:
        return self.profile if isinstance(self.profile, LoopProfile) else None

    @property
    def revision(self) -> int | None:
        return int(self.path.stem) if self.path else None


Status = CalibrationStatus  # This is its name in release 1.


def status_of(serial: str) -> CalibrationStatus:
    """Of the newest profile. A bad one is never passed over for an older one."""
    if paths := paths_in(_folder(serial)):
        return _read(paths[-1], serial)
    sentence = Message("Card {serial} is not calibrated; run `vk2 calibrate`.", serial=serial)
    return CalibrationStatus(CalibrationState.MISSING, sentence)


def history(serial: str) -> list[CalibrationStatus]:
    """Every profile of a card, oldest first."""
    return [_read(path, serial) for path in paths_in(_folder(serial))]


def save(profile: Profile) -> CalibrationStatus:
    return judge(profile, profile.serial, add(profile, make_folder(profile.serial)))


def add(profile: Profile | LoopProfile, folder: Path) -> Path:
    """Write a profile after the earlier ones, which are not touched."""
    paths = paths_in(folder)
    path = folder / f"{int(paths[-1].stem) + 1 if paths else 1:04}.json"
    content = profile.model_dump(mode="json")
    document = {"format": FORMAT, "sha256": _digest(content), "profile": content}
    write_atomically(path, json.dumps(document, indent=1, ensure_ascii=False))
    return path


def make_folder(serial: str) -> Path:
    return writable(_folder(serial))


def writable(folder: Path) -> Path:
    """Raises if a profile could not be kept, so that it can be known before the work is done."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise BadInput(
            "Cannot keep profiles in {folder}: {why}. Set VK2_HOME to a folder that is writable.",
            folder=folder,
            why=error.strerror,
        ) from error
    return folder


def judge(profile: Profile, serial: str, path: Path | None = None) -> CalibrationStatus:
    if profile.serial != serial:
        where = f" {path}" if path else ""
        sentence = Message(
            "Card {serial} is not calibrated: the profile{where} is foreign, made for card "
            "{other}; run `vk2 calibrate`.",
            serial=serial,
            where=where,
            other=profile.serial,
        )
        return CalibrationStatus(CalibrationState.FOREIGN, sentence, path=path)
    if datetime.now(UTC).date() > profile.due:
        sentence = Message(
            "The calibration of card {serial} has been overdue since {due}; run `vk2 calibrate`.",
            serial=serial,
            due=profile.due,
        )
        return CalibrationStatus(CalibrationState.OVERDUE, sentence, profile, path)
    sentence = Message(
        "Calibrated on {date} by {technician}; due {due}.",
        date=profile.made.date(),
        technician=profile.technician,
        due=profile.due,
    )
    return CalibrationStatus(CalibrationState.VALID, sentence, profile, path)


def _folder(serial: str) -> Path:
    return data_folder() / "calibration" / serial


def paths_in(folder: Path) -> list[Path]:
    try:
        found = [path for path in folder.glob("*.json") if path.stem.isdecimal()]
    except OSError:
        return []
    return sorted(found, key=lambda path: int(path.stem))


def read(path: Path, kind: type[P]) -> P | Message:
    """The profile, or what is wrong with its file."""
    problem = Message("is damaged; restore it from a backup, or run `vk2 calibrate`")
    try:
        with path.open("rb") as file:
            document = json.loads(file.read(_LARGEST_FILE))
        if document["format"] > FORMAT:
            problem = Message("is from a newer version of this program; update the program")
        elif document["sha256"] == _digest(document["profile"]):
            return kind.model_validate(document["profile"])
    except OSError as error:
        problem = Message("cannot be read ({why}); check its permissions", why=error.strerror)
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        pass
    return problem


def _read(path: Path, serial: str) -> CalibrationStatus:
    found = read(path, Profile)
    if isinstance(found, Profile):
        return judge(found, serial, path)
    sentence = Message(
        "Card {serial} is not calibrated: the profile {path} {problem}.",
        serial=serial,
        path=path,
        problem=found,
    )
    return CalibrationStatus(CalibrationState.DAMAGED, sentence, path=path)


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
