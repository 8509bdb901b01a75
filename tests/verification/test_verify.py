import io
import json
import shutil
import subprocess

import numpy as np
import pytest

from analyzer.measurements import QUANTITIES
from analyzer.verification.procedure import verify
from analyzer.verification.results import Check
from analyzer.verification.trials import TRIALS, UNDISTORTED, Trial
from calibration import calibrated
from calibration.procedure import Cancelled, Operator
from calibration.shelf import CalibrationState, save
from drivers.errors import DeviceFault
from drivers.registry import open_device
from drivers.simulator.bench import Feed

UNIT = "sim:serial=12,realtime=0,seed=1"


@pytest.fixture
def card():
    with calibrated(open_device(UNIT)) as device:
        yield device


@pytest.fixture
def one_trial(monkeypatch):
    """The undistorted signal alone, for what does not depend on the others."""
    monkeypatch.setattr("analyzer.verification.procedure.TRIALS", ())


def pages_of(path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
    return [" ".join(page.split()) for page in text.stdout.decode().split("\f")[:-1]]


def test_a_calibrated_unit_passes_and_was_found_failing(vk2, tmp_path):
    assert vk2("calibrate", UNIT, "--yes", "--no-reference").code == 0
    name, path = "А. <b>Петрова</b>", tmp_path / "c.pdf"
    run = vk2("verify", UNIT, "--yes", "--json", "--technician", name, "-o", path)
    result = json.loads(run.out)
    assert (run.code, result["passed"], result["as_found"]["passed"]) == (0, True, False)
    assert (result["as_found"]["revision"], result["as_left"]["revision"]) == (None, 1)
    checks = result["as_left"]["checks"]
    assert {check["group"] for check in checks} == {None, *range(1, 23)}
    assert [c["input"] for c in checks if c["name"] == "loop_delay"] == [0, 1, 2, 3]
    assert max(abs(check["error"]) / check["limit"] for check in checks) < 0.6
    assert "Step 5 of 5. Connect the output to IN3" in run.err
    pages = pages_of(path)
    assert all("SIMULATED" in page for page in pages)
    for words in ("Certificate of verification", name, "As found", "Technician's signature"):
        assert words in pages[0]
    assert "sin(x)/x" in pages[1] and "Residual response" in pages[1]


def test_an_uncalibrated_unit_fails(vk2, home):
    run = vk2("verify", UNIT, "--quick")
    assert run.code == 1
    assert "FAIL. Card sim-12 is outside" in run.out and "is not calibrated" in run.out
    (path,) = home.glob("calibration/sim-12/*.pdf")
    first = pages_of(path)[0]
    assert "Notice of failed verification" in first and "Certificate" not in first
    assert "one measurement" in first and "absolute level not checked" in first


def test_the_voltmeter_catches_errors_that_cancel_in_the_loop(card, one_trial):
    good = card.calibrate(Operator(), "A", reference=True).profile

    def scaled(channel, factor):
        return channel.model_copy(update={"gain": channel.gain * factor})

    inputs = tuple(scaled(channel, 1.01) for channel in good.inputs)
    save(good.model_copy(update={"output": scaled(good.output, 1 / 1.01), "inputs": inputs}))
    result = verify(card, Operator(), "A")
    (failed,) = [check for check in result.left.checks if not check.passed]
    assert (failed.name, failed.error) == ("output_level", pytest.approx(1, abs=0.03))
    assert (result.found.status.revision, result.found.failures, result.passed) == (1, 0, False)


def test_another_units_curves_fail_on_the_selected_input(card, one_trial):
    with calibrated(open_device("sim:serial=13,realtime=0,seed=1")) as other:
        profile = other.calibrate(Operator(), "A", reference=True).profile
    save(profile.model_copy(update={"serial": "sim-12"}))
    card.capture.select_input(2)
    result = verify(card, Operator(), "A", quick=True)
    assert {check.input for check in result.left.checks} == {2}
    assert "loop_gain" in {check.name for check in result.left.checks if not check.passed}


def test_cancelling_leaves_the_card_as_it_was(card):
    class Impatient(Operator):
        def read_voltmeter(self, nominal_mv, virtual_mv):
            if card.status.state is CalibrationState.OFF:
                raise Cancelled
            return virtual_mv

    card.calibrate(Operator(), "A", reference=False)
    with pytest.raises(Cancelled):
        verify(card, Impatient(), "A")
    assert (card.status.state, card.status.revision) == (CalibrationState.VALID, 1)
    assert card.bench.feeds[0] is Feed.PATH


def test_a_missing_cable_is_asked_for_again_and_then_named(card, monkeypatch):
    problems = []
    operator = Operator()
    operator.retry = problems.append
    card.bench.patch(0, Feed.NOTHING)
    monkeypatch.setattr(card.bench, "patch", lambda *_: None)
    with pytest.raises(DeviceFault, match="IN0 receives no video; connect the output"):
        verify(card, operator, "A", quick=True)
    assert len(problems) == 2


def test_a_card_with_no_bench_waits_for_the_technician(vk2, monkeypatch, one_trial):
    def physical(_):
        device = open_device(UNIT)
        device.bench = None
        return device

    vk2("calibrate", UNIT, "--yes")
    monkeypatch.setattr("drivers.registry.open_device", physical)
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert vk2("verify", "usb", "--yes", "--quick").code == 0
    run = vk2("verify", "usb", "--yes")
    assert run.code == 2 and "Connect a DC voltmeter" in run.err and "answers ran out" in run.err


def test_a_technician_at_a_terminal_can_correct_a_slip(vk2, monkeypatch, one_trial):
    answers = io.StringIO("Petrova\n\n0,5\n70.05\n0.7005 V\n" + "\n" * 4)
    answers.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", answers)
    run = vk2("verify", UNIT, "--json")
    result = json.loads(run.out)
    assert "70.05 mV is too far" in run.err
    assert (result["technician"], result["as_left"]["checks"][0]["error"]) == ("Petrova", 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("-o", "missing/c.pdf"), "Cannot write"),
        (("-o", "c.txt"), "ends in .pdf"),
        (("--technician", "a\x00b"), "must be signed"),
    ],
)
def test_bad_options_are_refused_before_any_work(vk2, monkeypatch, tmp_path, options, words):
    monkeypatch.chdir(tmp_path)
    run = vk2("verify", UNIT, "--yes", *options)
    assert (run.code, run.out) == (2, "") and words in run.err and "Connect" not in run.err


def test_a_check_is_judged_by_the_limit_at_its_true_value():
    assert Check("diff_gain", -10, -10.59).passed and not Check("diff_gain", -10, -10.61).passed
    assert not Check("diff_gain", 0, None).passed
    assert Check("loop_delay", 0, -1.9).passed and not Check("loop_gain", 0, 0.21).passed


def test_trials_are_within_range_and_have_both_signs():
    applied = {}
    for trial in (UNDISTORTED, *TRIALS):
        for name, true in trial.truth().items():
            low, high = QUANTITIES[name].range
            assert low <= true <= high, name
            applied.setdefault(QUANTITIES[name].group, []).append(true)
    for quantity in QUANTITIES.values():
        if quantity.group and quantity.range[0] < 0:
            assert min(applied[quantity.group]) < 0 < max(applied[quantity.group])


def test_the_loop_holds_the_stated_interference():
    trial = Trial("", snr=40, hum=(20, 50), tones=((30, 1e6),))
    added = trial.loop() - Trial("").loop()
    peak = 2 * np.abs(np.fft.rfft(added)) / len(added)  # in bins of 6.25 Hz
    assert (peak[8], peak[160_000]) == pytest.approx((70 / 2, 22.136 / 2), rel=1e-3)
    peak[160_000] = 0
    assert np.sqrt(np.sum(peak[1600:800_000] ** 2) / 2) == pytest.approx(7, rel=1e-3)
    assert trial.truth()["snr_weighted"] == pytest.approx(40 + 7.4, abs=0.05)  # as in BT.1439


@pytest.mark.parametrize("command", ["calibrate", "verify"])
def test_without_a_card_it_shows_how_to_name_one(vk2, command):
    run = vk2(command)
    assert run.code == 2 and f"`vk2 {command} usb`" in run.err
