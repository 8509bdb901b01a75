import numpy as np
import pytest

from analyzer.labs.bench import Bench
from analyzer.labs.table import stand_named


def test_the_corrector_that_makes_the_chain_linear():
    bench = Bench(stand_named("gamma"), {"camera_gamma": 0.9, "display_gamma": 2.8})
    assert bench.figures()["linear_corrector_gamma"] == pytest.approx(0.397, abs=5e-4)
    bench.set({"corrector_gamma": 0.397})
    scene, display = (bench.value(point).samples[100] for point in ("scene", "display"))
    assert np.abs(display - scene.clip(0)).max() < 0.5


def test_a_corrector_of_one_half_gives_1_26_on_the_signal():
    bench = Bench(stand_named("gamma"), {"source": "grey", "corrector_gamma": 0.5})
    assert bench.figures()["overall_gamma"] == pytest.approx(1.26)
    assert bench.value("display").samples[100, 900] == pytest.approx(700 * 0.5**1.26, abs=0.1)


@pytest.mark.parametrize(("screen", "contrast"), [("crt", 28.2), ("lcd", 30.7), ("plasma", 84.2)])
def test_contrast_with_flare(screen, contrast):
    settings = {"screen_type": screen, "flare": 10, "threshold": 0.02}
    figures = Bench(stand_named("gamma"), settings).figures()
    assert figures["contrast"] == pytest.approx(contrast, abs=0.05)
    assert figures["visible_steps"] == pytest.approx(np.log(contrast) / 0.02, abs=0.2)
