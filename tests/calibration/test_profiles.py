import io
import json
import shutil
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from calibration import calibrated
from calibration.procedure import Operator, calibrate
from calibration.shelf import CalibrationState, history, save, status_of
from drivers.errors import BadInput
from drivers.interfaces import Segment
from drivers.registry import open_device

UNIT = "sim:serial=12,seed=1,realtime=0"


@pytest.fixture(scope="module")
def profile():
    with open_device(UNIT) as device:
        return calibrate(device, Operator(), "Анна <b>", reference=True)


def stream_of(spec):
    with calibrated(open_device(spec)) as device:
        return device.status.state, device.capture.stream


def assert_uncorrected(spec, state, word):
    found, stream = stream_of(spec)
    assert found is state and word in stream.calibration and stream.notes == (stream.calibration,)
    assert (stream.mv_per_code, stream.zero_code) == (0.25, 0)
    assert stream.correction.at(np.array([5e6])) == 1 and stream.correction.level_residual >= 0.04


def test_a_new_unit_is_uncalibrated():
    assert_uncorrected(UNIT, CalibrationState.MISSING, "not calibrated")


def test_the_default_unit_is_calibrated_once_whatever_its_faults():
    with calibrated(open_device("sim:gain=-20,realtime=0")) as device:
        device.playback.play([Segment(np.full(100, 700, np.float32))])
        for number, mv in enumerate((560, 700, 700, 700)):
            device.capture.select_input(number)
            stream, codes = device.capture.stream, device.capture.read().samples
            assert (codes.mean() - stream.zero_code) * stream.mv_per_code == approx(mv, abs=0.1)
    state, stream = stream_of("sim")
    assert state is CalibrationState.VALID and not stream.notes and len(history(stream.serial)) == 1


def test_a_data_folder_that_cannot_be_written(home, vk2):
    home.write_text("a file in the folder's place")
    assert stream_of("sim")[0] is CalibrationState.VALID
    result = vk2("calibrate", UNIT, "--yes")
    assert result.code == 2 and "VK2_HOME" in result.err and "voltmeter" not in result.err


def test_profiles_are_numbered_and_kept(profile):
    save(profile)
    save(profile.model_copy(update={"technician": "Bob"}))
    assert [(s.revision, s.profile.technician) for s in history("sim-12")] == [
        (1, "Анна <b>"),
        (2, "Bob"),
    ]
    assert history("sim-12")[0].profile == profile and status_of("sim-12").revision == 2


def test_an_overdue_profile_is_used_with_a_warning(profile):
    save(profile.model_copy(update={"made": profile.made - timedelta(days=367)}))
    state, stream = stream_of(UNIT)
    assert (
        state is CalibrationState.OVERDUE
        and "overdue" in stream.notes[0]
        and stream.mv_per_code != 0.25
    )


def test_a_foreign_profile_is_not_used(profile):
    folder = save(profile).path.parent
    shutil.copytree(folder, folder.with_name("sim-13"))
    assert_uncorrected("sim:serial=13", CalibrationState.FOREIGN, "made for card sim-12")
    with calibrated(open_device("sim")) as device:
        device.use(profile)
        assert (
            device.status.state is CalibrationState.FOREIGN and device.capture.stream.zero_code == 0
        )


@pytest.mark.parametrize(
    "spoil, word",
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: "[1]", "damaged"),
        (lambda text: text.replace('"gain": 0.9', '"gain": 0.8'), "damaged"),
        (lambda text: text.replace('"format": 2', '"format": 3'), "newer version"),
    ],
)
def test_a_damaged_profile_is_not_used_nor_an_older_one(profile, spoil, word):
    save(profile)
    path = save(profile).path
    path.write_text(spoil(path.read_text("utf-8")), "utf-8")
    assert_uncorrected(UNIT, CalibrationState.DAMAGED, word)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_saved_again_by_an_editor_is_whole(profile, encoding):
    path = save(profile).path
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert status_of("sim-12").profile == profile


@given(st.integers(0, 5000), st.binary(min_size=1, max_size=3))
def test_no_changed_bytes_change_a_profile(profile, place, change):
    path = save(profile).path
    data = path.read_bytes()
    path.write_bytes(data[:place] + change + data[place + len(change) :])
    assert status_of("sim-12").profile in (None, profile)


def test_precorrection_never_clips_silently(profile):
    tone = [Segment(1500 * np.cos(2 * np.pi * 8 / 27 * np.arange(2700), dtype=np.float32))]
    with calibrated(open_device(UNIT)) as device:
        device.playback.play(tone)
        device.playback.close()
        device.use(profile)
        with pytest.raises(BadInput, match=r"precorrection.* 1[78]\d\d mV.*1638 mV"):
            device.playback.play(tone)


def test_the_command_calibrates_and_lists(vk2):
    assert "no profile" in vk2("calibrate", UNIT, "--list").out
    first = vk2("calibrate", UNIT, "--yes", "--technician", "Ann", "--no-reference")
    assert first.code == 0 and "No reference was used" in first.out and "SIMULATED" in first.err
    second = json.loads(vk2("calibrate", UNIT, "--yes", "--json").out)
    assert (second["revision"], second["state"], second["assumption"]) == (2, "valid", None)
    assert all(0 < loop["response_percent"] < 0.1 for loop in second["loops"])
    lines = vk2("calibrate", UNIT, "--list").out.splitlines()
    assert "replaced" in lines[0] and "Ann" in lines[0] and "valid" in lines[1]
    assert len(json.loads(vk2("calibrate", UNIT, "--list", "--json").out)["profiles"]) == 2


def test_the_command_asks_and_takes_what_is_typed(vk2, monkeypatch):
    answers = "Ann\nwhat\nn\n\n-2,58\nseven\n0.68772 V\n\n\n\n\n\n"
    monkeypatch.setattr("sys.stdin", io.StringIO(answers))
    result = vk2("calibrate", UNIT)
    assert result.code == 0 and "'seven' is not a voltage" in result.err
    made = status_of("sim-12").profile
    assert made.technician == "Ann" and made.voltmeter_mv[1] == approx((700, 687.72))
    result = vk2("calibrate", UNIT)
    assert result.code == 2 and "--yes" in result.err and len(history("sim-12")) == 1
