import json
import subprocess
import sys

import numpy as np
import pytest

import analyzer


@pytest.fixture
def crushed(hacktv):
    """hacktv's signal with its sync at 80 %, in codes of no known size."""
    codes = np.fromfile(hacktv(frames=4), np.int16).astype(float)
    codes = codes.reshape(-1, 1728)
    syncs = codes[:, :145]
    syncs[syncs < 0] *= 0.8
    return (0.61 * codes.ravel()).round().astype(np.int16)


def test_the_bar_or_the_sync_sets_the_scale(crushed):
    by_bar = analyzer.measure(crushed, rate=27e6, scale_from="bar")
    assert by_bar["sync_amplitude"].value == pytest.approx(-20, abs=0.1)
    assert by_bar["burst_amplitude"].value == pytest.approx(0, abs=0.1)
    assert (by_bar["bar_amplitude"].value, by_bar.frames) == (None, 4)
    by_sync = analyzer.measure(crushed, rate=27e6, mv_per_code=1, scale_from="sync")
    assert by_sync["bar_amplitude"].value == pytest.approx(25, abs=0.15)
    assert by_sync["sync_amplitude"].value is None


def test_a_pipe_loses_no_frame_to_finding_the_scale(crushed):
    command = [sys.executable, "-m", "analyzer", "measure", "-", "--dtype", "s16", "--json"]
    out = subprocess.check_output([*command, "--scale-from", "bar"], input=crushed.tobytes())
    assert json.loads(out)["frames"] == 4
    assert json.loads(out)["readings"]["sync_amplitude"]["value"] == pytest.approx(-20, abs=0.1)


def test_without_a_bar_it_is_refused():
    black = analyzer.generate("black", frames=2, test_lines=False)
    with pytest.raises(analyzer.BadInput, match="Leave out --scale-from"):
        analyzer.measure(black, rate=27e6, scale_from="bar")
