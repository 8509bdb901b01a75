"""`vk2 devices`."""

import json
import os
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.options import Json
from analyzer.support.language import tr
from drivers.errors import DeviceFault
from drivers.messages import Message

if TYPE_CHECKING:
    from drivers.interfaces import Attached


def command(
    as_json: Json = False,
    test: Annotated[
        str | None,
        typer.Option(
            metavar="DEVICE",
            help="Go through each step with this device. An output plays bars; a router switches.",
        ),
    ] = None,
) -> None:
    """List what is attached, each card's calibration, and how to put right what cannot be used."""
    if test is not None:
        from analyzer.cli import device_test

        raise typer.Exit(device_test.run(test, as_json))
    devices, unchecked = _devices()
    ports = _serial_ports()
    if as_json:
        listed = [asdict(item) | {"calibration": _calibration(item)} for item in devices]
        found = {"devices": listed, "serial_ports": [*map(asdict, ports)]}
        print(json.dumps({"schema": 1, **found, "warnings": unchecked}, indent=2))
        return
    width = max(len(item.spec) for item in (*devices, *ports))
    for heading, items in (("Devices", devices), ("Serial ports, for a router", ports)):
        print(heading)
        for item in items:
            print(f"  {item.spec:{width}}  {tr(item.title)}")
            if item.problem:
                print(f"  {'':{width}}  {tr('Not usable.')} {tr(item.problem)}")
            if calibration := _calibration(item):
                print(f"  {'':{width}}  {tr(calibration)}")
        if not items:
            print("  none")
    print("More simulated cards are sim:serial=1, 2 and so on; each starts uncalibrated.")
    print("The network is not searched: give scope:HOST, awg:HOST or redpitaya:HOST.")
    for warning in unchecked:
        print(tr(warning), file=sys.stderr)


def _calibration(item: "Attached") -> str | None:
    from calibration.shelf import CalibrationState, status_of

    if not item.serial:
        return None
    status = status_of(item.serial)
    if item.spec == "sim" and status.state is CalibrationState.MISSING:
        return Message("It calibrates itself when it is first opened.")
    return status.sentence


def _devices() -> tuple[list["Attached"], list[str]]:
    """What was found, and why any kind could not be looked for."""
    from drivers.registry import KINDS

    found = []
    unchecked: list[str] = []
    for name, kind in KINDS.items():
        try:
            found += kind.find()
        except (DeviceFault, OSError) as error:
            unchecked.append(Message("Could not look for {name}: {why}", name=name, why=error))
    return found, unchecked


def _serial_ports() -> list["Attached"]:
    from serial.tools.list_ports import comports

    from drivers.interfaces import Attached
    from drivers.routers.router import PERMISSION_CURE

    def problem(port: str) -> str | None:
        if os.name == "nt" or os.access(port, os.R_OK | os.W_OK):
            return None
        return Message("There is no permission to open it; {cure}.", cure=PERMISSION_CURE)

    return [
        Attached(port.device, port.description.replace("n/a", "Serial port"), problem(port.device))
        for port in sorted(comports())
    ]
