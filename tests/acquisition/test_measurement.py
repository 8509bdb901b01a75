"""Every interface gives the one Measurement."""

import json
import socket
import subprocess
import sys

import pytest

import analyzer
from analyzer.acquisition.reference import measurement_from_json
from analyzer.acquisition.sources import SourceSettings
from analyzer.instrument.engine import Instrument
from analyzer.remote.server import Server

SCALE = 1000 / 32767 * 2 / 3  # as if doubly terminated, so that there is a fault to name
# What a report adds about its stretch of time, and about each reading's limits.
OF_A_REPORT = {"name", "device", "calibration", "started", "ended", "measurements", "status"}
OF_A_REPORT |= {"measured", "statistics", "alarms"}
BOUNDS = {"tolerance_low", "tolerance_high", "reject_low", "reject_high"}


def over_scpi(path):
    with Instrument(live_display=False) as instrument:
        instrument.controls.open(SourceSettings(path, 27e6, mv_per_code=SCALE)).result()
        with (
            Server(instrument, port=0) as server,
            socket.create_connection(("127.0.0.1", server.port)) as link,
            link.makefile() as replies,
        ):
            link.sendall(b"CALC:LIM studio;:INIT;:FETC:JSON?\n")
            return json.loads(replies.readline())


def test_command_api_scpi_monitor_history_and_report_agree(vk2, hacktv):
    path = str(hacktv(frames=4))
    options = (path, "--rate", 27e6, "--mv-per-code", SCALE, "--limits", "studio", "--json")
    command = json.loads(vk2("measure", *options).out)
    assert (command["verdict"], command["limits"], command["source"]) == ("reject", "studio", path)
    assert command["diagnosis"][0]["kind"] == "double_termination"
    assert command["colour_bars"]["bars"]["red"]["luma"]["value"] > 0

    monitor = json.loads(vk2("monitor", *options).out.splitlines()[0])
    assert monitor.pop("event") == "measurement"
    others = {
        "api": analyzer.measure(path, rate=27e6, mv_per_code=SCALE, limits="studio").to_json(),
        "scpi": over_scpi(path),
        "monitor": monitor,
    }
    for name, arguments in {"report": options, "history": ["--json"]}.items():
        (entry,) = json.loads(vk2("report", *arguments).out)["inputs"]
        assert entry.keys() >= OF_A_REPORT
        others[name] = {key: entry[key] for key in entry.keys() - OF_A_REPORT}
        for reading in entry["readings"].values():
            for bound in BOUNDS:
                reading.pop(bound, None)
    for name, other in others.items():
        assert other.keys() == command.keys(), name
        assert other | {"time": None} == command | {"time": None}, name


@pytest.mark.parametrize("standard", ["ntsc", "secam"])
def test_json_reads_back_as_the_same_measurement(standard):
    samples = analyzer.generate("bars", frames=2, standard=standard)
    measured = analyzer.measure(samples, rate=27e6, mv_per_code=1)
    again = measurement_from_json(json.loads(json.dumps(measured.to_json())))
    assert again.colour_bars.kind.setup_mv == pytest.approx(measured.colour_bars.kind.setup_mv)
    assert again.colour_bars.kind.name == measured.colour_bars.kind.name
    assert again.time == pytest.approx(measured.time, abs=0.001)
    assert again["sync_width"].value == pytest.approx(measured["sync_width"].value, abs=1e-4)


def test_the_api_leaves_the_allocator_of_its_host_alone():
    script = """
import sys
def watch(event, details):
    if event == "ctypes.dlsym" and str(details[1]).startswith("mall"):
        print(details[1])
sys.addaudithook(watch)
import analyzer
with analyzer.Analyzer("sim") as vk2:
    vk2.measure(30)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == ""
