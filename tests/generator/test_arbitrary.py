import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyzer.generator import SignalSettings, preview, render
from drivers.errors import BadInput
from tests.generator.bench import lines, tone, window

BAR = "[[bar]]\nstart_us = 12\nend_us = 22\nmv = 700\n"


@pytest.fixture
def made(tmp_path):
    def make(text, standard="pal", **tables):
        (tmp_path / "own.toml").write_text(text, "utf-8")
        for name, content in tables.items():
            (tmp_path / f"{name}.csv").write_text(content, "utf-8")
        settings = SignalSettings(signal="arbitrary", standard=standard, path=tmp_path / "own.toml")
        return render(settings)[0].samples.reshape(-1, 1728 if standard != "ntsc" else 1716)

    return make


def test_the_manuals_first_example_is_line_17(made):
    manual = (Path(__file__).parents[2] / "docs" / "arbitrary-signals.md").read_text("utf-8")
    first, second = re.findall(r"```toml\n(.*?)```", manual, re.S)[:2]
    assert np.abs(made(first)[23:310] - lines(signal="line-17")[23:310]).max() < 0.01
    assert made(second).shape == (2500, 1728)


def test_lines_every_frames_and_base(made):
    text = f'base = "grey"\nframes = 4\n{BAR}lines = "100-110, 400"\nevery = 4\nin_frames = [2, 3]'
    rows = made(text)
    lit = np.flatnonzero((rows[:, 27 * 17] > 600) & (rows[:, 27 * 26] < 1)) + 1
    assert list(lit) == [625 * frame + n for frame in (1, 2) for n in (100, 104, 108, 400)]
    assert rows[625 + 100, 27 * 17] == approx(350, abs=0.01)


def test_packet_sweep_ramp_and_named_line(made):
    rows = made(
        "[packet]\nlines = 30\nstart_us = 20\nMHz = 1.5\ncycles = 30\npp_mv = 100\n"
        "[sweep]\nlines = 31\nstart_us = 20\nend_us = 60\nfrom_mhz = 3\nto_mhz = 1\npp_mv = 100\n"
        "[ramp]\nlines = 32\nstart_us = 20\nend_us = 60\nmv = 400\n"
        '[test_line]\nlines = 33\nname = "FCC-multiburst"\n',
        "ntsc",
    )
    assert tone(rows[29], 22, 38)[:2] == approx((1500, 100), abs=0.05)
    assert tone(rows[30], 39, 41)[0] == approx(2000, rel=0.01)
    assert rows[31, 27 * 30] == approx(100, abs=0.02)
    assert window(rows[32], 9, 63) == approx(window(rows[17], 9, 63), abs=1e-3)


@pytest.mark.parametrize(
    "table",
    [
        "20,0\n30,500\n40,500\n50,0\n",
        "Time (s);Level (V)\n2e-5;0\n3e-5;0,5\n4e-5;0,5\n5e-5;0\n",
        "mV,Time\n0,20\n500,30\n500,40\n0,50\n",
        "t_ns\tIRE\n20000\t0\n30000\t70\n40000\t70\n50000\t0\n",
    ],
)
def test_points_from_csv_in_any_unit(made, table):
    row = made('[[samples]]\nfile = "shape.csv"', shape=table)[100]
    assert row[27 * np.array([15, 25, 35, 48, 55])] == approx([0, 250, 500, 100, 0], abs=0.02)


def test_levels_alone_are_band_limited_samples(made):
    wave = 200 * np.sin(2 * np.pi * 5 / 13.5 * np.arange(541))
    wave *= np.interp(np.arange(541), [0, 60, 480, 540], [0, 1, 1, 0])
    text = '[[samples]]\nfile = "wave.csv"\nstart_us = 15\nrate_mhz = 13.5\nscale = 0.5'
    row = made(text, wave="\n".join(map(str, wave)))[100]
    expected = 100 * np.sin(2 * np.pi * 5 / 27 * np.arange(270, 810))
    assert window(row, 25, 45) == approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no elements"),
        ("[[bar]\n", "not valid TOML.*line 1"),
        ("version = 2\n" + BAR, "version 2.*update"),
        (BAR + BAR.replace("22", "70"), r"line 7 \(bar.2.end_us\): 70 µs"),
        (BAR + BAR.replace("22", "11"), r"line 5 \(bar.2\): it ends at 11"),
        (BAR + BAR.replace("mv", "level"), r"line 5 \(bar.2\): there is no key level"),
        (BAR.replace("mv = 700\n", "") + BAR, r"line 1 \(bar.1\): mv is missing"),
        (BAR.replace("700", "nan"), "line 4"),
        (BAR + "lines = 3", "line 5.*line 3 cannot carry"),
        (BAR + 'lines = "40-30"', "line 5.*no number or range"),
        (BAR + "in_frames = 2", "frame 2 is past the last"),
        ('base = "bounce"\n' + BAR, "bounce is not a built-in still"),
        ('base = "arbitrary"\n' + BAR, "arbitrary is not a built-in still"),
        ("frames = 41\n" + BAR + "in_frames = 1", "164 frames.*holds 31"),
        ("[[box]]\nmv = 1", "line 1.*no such key"),
        ('[[samples]]\nfile = "gone.csv"', "line 1.*Cannot read.*gone.csv"),
        ('[[samples]]\nfile = "back.csv"', "go back at sample 3"),
        ('[[samples]]\nfile = "seconds.csv"', "name their unit"),
        ('[[samples]]\nfile = "torn.csv"', "first sample of torn.csv"),
    ],
)
def test_mistakes_are_reported_with_their_place(made, text, words):
    with pytest.raises(BadInput, match=words):
        made(
            text,
            torn="t,mV\nx20,0\n30,1\n40,1\n50,0\n",
            back="20,0\n30,1\n25,0\n",
            seconds="2e-5,0\n3e-5,1\n",
        )


KEYS = ["start_us", "end_us", "at_us", "mv", "pp_mv", "edge_us", "had_us", "mhz", "cycles", "lines"]
VALUES = st.floats() | st.integers(-5, 70) | st.sampled_from(['"x"', "true", "[]", "[[1]]", "{}"])


@given(
    st.sampled_from(
        [
            ("bar", {"start_us": 12, "end_us": 22, "mv": 1}),
            ("staircase", {"start_us": 12, "end_us": 22, "mv": 1}),
            ("modulated_pulse", {"at_us": 30, "mv": 1}),
            ("packet", {"start_us": 12, "mhz": 1, "cycles": 2, "pp_mv": 1}),
        ]
    ),
    st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=2),
)
def test_any_file_is_drawn_or_refused_plainly(tmp_path, sound, changes):
    path = tmp_path / "any.toml"
    keys = "".join(f"{key} = {value}\n" for key, value in (sound[1] | changes).items())
    path.write_text(f"[[{sound[0]}]]\n{keys}")
    try:
        assert preview(SignalSettings(signal="arbitrary", path=path)).shape == (120, 160, 3)
    except BadInput as error:
        assert re.match(rf"{re.escape(str(path))}, line \d", str(error))
