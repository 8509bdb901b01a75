import json

import pytest

from analyzer.acquisition.sources import SourceSettings
from analyzer.generator import SignalSettings
from analyzer.instrument.engine import Instrument
from analyzer.monitoring.sequence import SequenceRun, load_sequence
from analyzer.reports.report import status_of
from drivers.simulator.bench import Feed
from tests.monitoring.samples import pdf_pages

STEPS = """settle = 0
[[steps]]
name = "<b>Bars</b>"
average = 2
[[steps]]
signal = "ntc7-composite"
raster = 525
[[steps]]
signal = "wideband"
test_lines = false
average = 2
response = true
"""


@pytest.fixture
def steps(tmp_path):
    (tmp_path / "steps.toml").write_text(STEPS)
    return tmp_path / "steps.toml"


def test_one_report_holds_every_step_and_the_response(vk2, steps, tmp_path):
    (limits := tmp_path / "mine.toml").write_text("[limits]\nbar_amplitude = {reject = 20}\n")
    arguments = ("sequence", "sim:gain=-10,cable=100", "--steps", steps, "--limits", limits)
    run = vk2(*arguments, "--strict", "--json")
    report = json.loads(run.out)
    bars, wideband = report["inputs"]
    # The second signal has no bar, but the first has served that limit.
    assert (run.code, report["status"], wideband["unjudged"]) == (0, "ok", [])
    assert (bars["signal"], wideband["signal"], bars["response"]) == ("bars", "wideband", None)
    assert -14 < bars["readings"]["bar_amplitude"]["value"] < -10
    assert wideband["response"]["gain_db"][-1] < -2
    assert vk2(*arguments, "-o", tmp_path / "all.pdf").code == 0
    pages = pdf_pages(tmp_path / "all.pdf")
    assert "1. <b>Bars</b>" in pages[0] and "2. Wideband chirp" in pages[0]
    assert "Group delay, ns" in pages[-1]


@pytest.mark.parametrize(("standard", "count"), [("pal", 12), ("ntsc", 10)])
def test_the_usual_list_suits_the_standard(standard, count):
    with Instrument(live_display=False) as instrument:
        instrument.controls.open(SourceSettings("sim", standard=standard)).result()
        steps = SequenceRun(instrument, load_sequence(), None).steps
    assert len(steps) == count
    assert [step.apl for step in steps if step.apl] == [10, 50, 90]


def test_a_lost_signal_fails_its_step_and_a_stop_leaves_the_rest_incomplete(steps):
    with Instrument(live_display=False) as instrument:
        instrument.controls.open(SourceSettings("sim", signal="grey")).result()
        instrument.source.bench.patch(0, Feed.NOTHING)
        run = SequenceRun(instrument, load_sequence(steps), None)
        logs = run.run(lambda done, total: done and run.stop())
        instrument.controls.settled_setup()
        assert instrument.source.signal == SignalSettings(signal="grey")
    assert [status_of(log) for log in logs] == ["reject", "incomplete"]
    assert logs[0].alarms[0].cause == "no_signal" and "stopped" in logs[1].skipped


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[steps]]\nsignal = "barz"', "no signal 'barz'"),
        ("[[steps]]\napl = 5", "apl"),
        ("[[steps]]\navrage = 5", "no such key"),
        ("version = 2\n[[steps]]", "update vk2"),
        ("[[steps]]\nraster = 525", "No step"),
    ],
)
def test_bad_lists(vk2, tmp_path, text, words):
    (tmp_path / "steps.toml").write_text(text)
    run = vk2("sequence", "--steps", tmp_path / "steps.toml", "--json")
    assert run.code == 2 and words in run.err


def test_a_file_and_a_name_that_cannot_be_written_are_refused_at_once(vk2, hacktv, tmp_path):
    assert "no output" in vk2("sequence", hacktv(frames=2), "--json").err
    assert "Cannot write" in vk2("sequence", "-o", tmp_path / "no" / "a.pdf").err


def test_a_limit_is_not_served_by_a_step_to_which_it_does_not_apply(vk2, steps, tmp_path):
    steps.write_text(
        'settle = 0\n[[steps]]\nsignal = "grey"\naverage = 2\n'
        '[[steps]]\nstandard = "ntsc"\naverage = 2\n'
    )
    (limits := tmp_path / "mine.toml").write_text(
        "[limits]\nbar_amplitude = {reject = 20}\n"
        "[standards.pal]\nteletext_eye_height = {reject = [70, 100]}\n"
    )
    run = vk2("sequence", "--steps", steps, "--limits", limits, "--strict", "--json")
    assert (run.code, json.loads(run.out)["status"]) == (1, "incomplete")
