import numpy as np
import pytest

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.app import make_window
from analyzer.gui.host import Host, load
from analyzer.gui.settings import WindowSettings
from analyzer.gui.views.table import VIEWS
from analyzer.gui.widgets import theme
from analyzer.instrument.engine import Instrument
from tests.gui.driving import PATIENCE_MS, SIM


@pytest.fixture
def instrument():
    with Instrument() as made:
        yield made


@pytest.fixture
def host(qapp, instrument):
    theme.apply(qapp)
    made = Host(instrument, WindowSettings())
    yield made
    made.close()


@pytest.fixture
def open_file(instrument, qtbot):
    """Play a file to its end. Its last frame and its readings then stay, and cost no CPU."""

    def play(path, **options):
        if str(path).endswith(".s16"):  # as hacktv and `vk2 generate` write them
            options = {"rate": 27e6, "mv_per_code": 1000 / 32767} | options
        instrument.controls.open(SourceSettings(str(path), **options)).result()
        qtbot.waitUntil(
            lambda: not instrument.screen.running and instrument.average.settled,
            timeout=PATIENCE_MS,
        )

    return play


@pytest.fixture
def open_sim(instrument):
    """The simulated card, live. It costs most of a core, so prefer `open_file`."""
    return lambda settings="": instrument.controls.open(SourceSettings(SIM + settings)).result()


@pytest.fixture
def make_view(host, qtbot):
    """A view by itself, from its name in the table or its class. See `driving.drawn`."""

    def make(which, size=(900, 600)):
        kind, name = (load(VIEWS[which][1]), which) if isinstance(which, str) else (which, "view")
        view = kind(host, name, name)
        qtbot.addWidget(view)
        view.resize(*size)
        view.show()
        return view

    return make


@pytest.fixture
def window(qtbot, instrument):
    """The whole window at 1366 × 768, with no source yet. Its Host is `window.host`."""
    made = make_window(instrument)
    qtbot.addWidget(made)
    made.resize(1366, 768)
    made.show()
    made.activateWindow()
    qtbot.waitActive(made)
    return made


@pytest.fixture
def play(open_file, tmp_path):
    """Play an array of 27 MHz codes as a file."""

    def play(codes):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.s16"
        np.rint(codes).astype("<i2").tofile(path)
        open_file(path)

    return play
