import numpy as np
import pytest

from benchmarks.flatness import survey
from calibration.corrected import UNCORRECTED
from calibration.procedure import ASSUMED


@pytest.mark.parametrize("serial", range(1, 21))
def test_every_unit_misses_the_specification_until_it_is_calibrated(serial):
    found = {key: np.array(errors) for key, errors in survey(serial).items()}
    raw = found["loop", "uncalibrated"]
    assert (raw > (0.2, 2)).all()
    assert (raw < (100 * UNCORRECTED.response_residual, 1e9 * UNCORRECTED.delay_residual)).all()
    for method in ("reference", "no reference"):
        assert (found["loop", method] < (0.1, 1)).all()
    for side in ("output", "input"):
        assert (found[side, "reference"] < (0.2, 2)).all()
        assert (found[side, "no reference"] < (100 * ASSUMED.response, 1e9 * ASSUMED.delay)).all()
