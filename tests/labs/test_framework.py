import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from analyzer.labs import instruments
from analyzer.labs.bench import Bench
from analyzer.labs.controls import Choice, Number, NumberList, Switch
from analyzer.labs.diagram import lay_out
from analyzer.labs.filters import rc_low_pass
from analyzer.labs.sources import video
from analyzer.labs.stand import Point, Stage, Stand
from analyzer.labs.table import STANDS, stand_named
from drivers.errors import BadInput


def test_only_the_stages_after_a_control_run_again():
    ran = []

    def stage(name, function):
        def run(**given):
            ran.append(name)
            return {name: function(**given)}

        run.__wrapped__ = function
        return Stage(name, run, (Point(name, name),), (Number(f"{name}_gain", "", 1, 0, 9, 1),))

    first, second = stage("a", lambda a_gain: a_gain), stage("b", lambda a, b_gain: a * b_gain)
    bench = Bench(Stand("", "", (first, second, stage("c", lambda b, c_gain: b * c_gain))))
    assert (bench.value("b"), ran) == (1, ["a", "b"])
    bench.set({"b_gain": 3})
    assert (bench.value("c"), ran) == (3, ["a", "b", "b", "c"])
    with pytest.raises(BadInput):
        bench.set({"a_gain": 2, "c_gain": 10})
    assert (bench.value("c"), len(ran)) == (3, 4)


def test_a_source_that_is_saved_again_is_read_again(tmp_path):
    path = tmp_path / "mine.png"
    bench = Bench(stand_named("dct"))
    for grey, width in ((40, 400), (200, 800)):
        Image.new("L", (width, width * 3 // 4), grey).save(path)
        bench.set({"source": path})
        assert bench.value("before").pixels[288, 360] == grey


def test_a_stand_whose_names_do_not_join_is_refused():
    with pytest.raises(ValueError, match="missing"):
        Stand("", "", (Stage("", lambda missing: {}),))
    with pytest.raises(ValueError, match="twice"):
        Stand("", "", (Stage("", lambda: {}, passes=("a", "a")),))


@given(st.text(max_size=12) | st.floats().map(str))
def test_a_control_takes_any_text_or_says_why_not(text):
    for control in (
        Number("n", "", 1, 0, 9, 1),
        Switch("s", "", True),
        Choice("c", "", "a", {"a": ""}, takes_files=True),
        NumberList("l", "", (1,), 0, 9, 1, 3),
    ):
        try:
            value = control.parse(text)
        except BadInput:
            continue
        assert control.parse(value) == value


@given(st.integers(1, 20), st.floats(0.01, 1000))
def test_an_rc_circuit_is_in_its_steady_state(cycles, time_constant):
    wave = np.exp(2j * np.pi * cycles * np.arange(4000) / 4000)
    due = wave / (1 + 2j * np.pi * cycles * time_constant)
    half_a_sample = 0.5 / (4000 * time_constant)  # A sampled circuit leads by this much.
    assert (
        np.abs(rc_low_pass(wave.real, time_constant, 4000) - due.real).max() < half_a_sample + 1e-6
    )


def test_a_sine_as_large_as_white_is_0_db_and_the_trace_starts_at_its_line():
    rows = np.zeros((625, 1728))
    rows[99] = 350 * np.sin(2 * np.pi * 64 * np.arange(1728) / 1728)
    hz, db = instruments.spectrum(video(rows), "line", 100)
    assert (hz[db.argmax()], db.max()) == pytest.approx((1e6, 0), abs=0.01)
    trace = instruments.trace(video(rows), 99, (0, 128e-6), (-400, 400))
    assert trace.time[trace.levels > 300][0] == pytest.approx(63.4e-6, abs=0.2e-6)


@pytest.mark.parametrize("name", STANDS)
def test_no_two_blocks_overlap_and_every_wire_runs_forward(name):
    stand = stand_named(name)
    diagram = lay_out(stand, 11)
    assert {stage for stage in stand.stages if stage.points} <= diagram.blocks.keys()
    places = list(diagram.blocks.values())
    for n, (column, middle) in enumerate(places):
        assert all(c != column or abs(m - middle) > 0.99 for c, m in places[:n])
    assert all((np.diff([column for column, _ in wire]) == 1).all() for wire in diagram.wires)
