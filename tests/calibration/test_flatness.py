import numpy as np
import pytest

from analyzer.verification.trials import UNDISTORTED
from benchmarks import flatness
from calibration.corrected import UNCORRECTED
from calibration.split import ASSUMED


def surveyed(serial, **options):
    found, readings = flatness.survey(serial, **options)
    found = {key: np.array(errors) for key, errors in found.items()}
    raw = found["loop", "uncalibrated"]
    assert (raw > (0.2, 2)).all()
    assert (raw < (100 * UNCORRECTED.response_residual, 1e9 * UNCORRECTED.delay_residual)).all()
    for side in ("output", "input"):
        assert (found[side, "reference"] < (0.2, 2)).all()
    return found, readings


@pytest.mark.parametrize("serial", [1, 2])
def test_a_unit_misses_the_specification_until_it_is_calibrated(serial):
    found, _ = surveyed(serial)
    for method in ("reference", "no reference"):
        assert (found["loop", method] < (0.1, 1)).all()
    for side in ("output", "input"):
        assert (found[side, "no reference"] < (100 * ASSUMED.response, 1e9 * ASSUMED.delay)).all()


def test_a_rough_unit_is_flat_and_reads_true():
    found, readings = surveyed(1, rough=True, trials=[UNDISTORTED])
    for method in ("reference", "no reference"):
        assert (found["loop", method] < (0.05, 0.5)).all()
    assert len(readings) > 30
    assert [
        name for name, of_limit, of_interval in readings if of_limit > 0.25 or of_interval > 1
    ] == []
