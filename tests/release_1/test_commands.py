"""The commands, options, JSON fields and CSV headers of release 1 are all still there."""

import json
from typing import Literal, get_args, get_origin

import numpy as np
import pytest
import typer.core

from tests.release_1.support import CARD, assert_fields, assert_header, assert_kept, table

pytestmark = pytest.mark.usefixtures("stored")

FAULTY = f"{CARD},gain=-3,echo=10,hum=40"
HISTORY = "report --run 2 --relative-to measured.json"
CURVE = "--reference home/response-reference.toml --mask feeder"
JSON = {
    "measure": f"measure {FAULTY} --frames 2 --limits studio",
    "measure, SECAM": "measure secam.s16 --rate 13.5e6",
    "measure, no bars": f"measure {CARD} --signal multiburst --frames 1",
    "response": f"response {CARD} --frames 1 {CURVE}",
    "report, history": HISTORY,
    "report, card's history": "report --run 1",
    "report, source": "report bars.sigmf-meta --limits house",
    "report, faulty source": f"report {FAULTY} --frames 2",
    "calibrate": f"calibrate {CARD} --yes --no-reference --technician Petrova",
    "calibrate --list": f"calibrate {CARD} --list",
    "verify": f"verify {CARD} --quick --yes --technician Petrova",
}
CSV = {
    "measure": "measure bars.sigmf-meta",
    "response": "response bars.sigmf-meta",
    "report": HISTORY,
}


def output(vk2, line):
    run = vk2(*line.split())
    assert run.code in (0, 1), run.err
    return run.out


def described(vk2, monkeypatch, name):
    """A command is caught as it gives its help, so it does not matter how the app is put up."""
    caught = []
    monkeypatch.setattr(typer.core.TyperCommand, "format_help", lambda c, *_: caught.append(c))
    assert vk2(name, "--help").code == 0
    assert [command.name for command in caught] == [name]
    arguments, options = {}, {}
    for parameter in caught[0].params:
        kind = parameter.type_descriptor.annotation
        about = {"required": parameter.required, "default": parameter.default}
        if parameter.param_type_name == "argument":
            arguments[str(len(arguments))] = about
            continue
        about |= {"flag": bool(parameter.is_flag), "repeats": parameter.multiple}
        if kind in (int, float):
            about["number"] = kind.__name__
        if get_origin(kind) is Literal:
            about["choices"] = dict.fromkeys(get_args(kind), True)
        options |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], about)
    return {"arguments": arguments, "options": options}


@pytest.mark.parametrize("name", table("commands"))
def test_command_keeps_its_arguments_and_options(vk2, monkeypatch, name):
    old, new = table("commands")[name], described(vk2, monkeypatch, name)
    for group, parameters in new.items():
        for key, about in parameters.items():
            was_required = old[group].get(key, {}).pop("required", False)
            assert was_required or not about["required"], f"{key} has become required"
    # This option now takes names too. The next test holds it to the numbers that it took.
    old["options"].get("--raster", {}).pop("number", None)
    assert_kept(old, new)


@pytest.mark.parametrize(("lines", "width"), [(483, 720), (576, 720), (720, 1280), (1080, 1920)])
def test_raster_still_takes_a_number_of_lines(vk2, tmp_path, lines, width):
    path, options = tmp_path / "a.yuv", ("--raster", lines, "--bits", 8, "--frames", 1)
    assert vk2("generate", "bt801-1", "-o", path, *options).code == 0
    assert path.stat().st_size == 2 * lines * width
    assert json.loads(vk2("check", "bt801-1", path, *options, "--json").out)["raster"] == lines


def test_version_and_overview(vk2):
    assert vk2("--version").out.startswith("vk2 ")
    assert vk2("--help").code == vk2("measure", "-h").code == 0
    overview = vk2("-h").out
    assert [name for name in table("commands") if name not in overview] == []


@pytest.mark.parametrize("key", JSON)
def test_json_fields(vk2, key):
    if "secam.s16" in JSON[key]:
        output(vk2, "generate bars -o secam.s16 --standard secam --rate 13.5e6 --frames 2")
    assert_fields(key, json.loads(output(vk2, f"{JSON[key]} --json")))


def test_json_fields_of_monitor(vk2):
    line = f"monitor {FAULTY} --limits house --average 2 --frames 2 --hold 0 --quota-mb 0 --json"
    events = [json.loads(text) for text in output(vk2, line).splitlines()]
    for kind in ("measurement", "alarm"):
        assert_fields(f"monitor, {kind}", [each for each in events if each["event"] == kind])


def test_json_fields_of_devices(vk2, monkeypatch):
    from serial.tools import list_ports, list_ports_common

    # Neither the ports nor the devices of this computer may decide the result.
    monkeypatch.setattr(list_ports, "comports", lambda: [list_ports_common.ListPortInfo("COM99")])
    found = json.loads(output(vk2, "devices --json"))
    found["devices"] = [each for each in found["devices"] if each["spec"] == "sim"]
    assert_fields("devices", found)


@pytest.mark.parametrize(("signal", "frames"), [("bt801-bars-75", 1), ("moving-card", 6)])
def test_json_fields_of_check(vk2, signal, frames):
    output(vk2, f"generate {signal} -o sent.yuv --frames {frames}")
    sent = np.fromfile("sent.yuv", np.uint8).reshape(frames, -1)
    # A dropped frame and a lost bit fill the lists that a perfect copy leaves empty.
    (sent[np.arange(frames) != 2] & 0xFE).tofile("back.yuv")
    assert_fields(f"check, {signal}", json.loads(output(vk2, f"check {signal} back.yuv --json")))


@pytest.mark.parametrize("key", CSV)
def test_csv_header(vk2, key):
    assert_header(key, output(vk2, f"{CSV[key]} --csv"))
