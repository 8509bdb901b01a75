import numpy as np
import pytest

from analyzer.measurements.estimate import coverage_factor
from analyzer.measurements.line import vertex


@pytest.mark.parametrize(("freedom", "t"), [(1, 12.706), (3, 3.182), (11, 2.201), (120, 1.980)])
def test_the_coverage_factor_is_that_of_students_table(freedom, t):
    assert coverage_factor(freedom) == pytest.approx(t, abs=5e-4)


@pytest.mark.parametrize("top", [-0.5, 0, 0.3])
def test_the_vertex_of_a_parabola_is_found_between_its_samples(top):
    assert vertex(7 - 2 * (np.arange(-1, 2) - top) ** 2) == pytest.approx(top)
