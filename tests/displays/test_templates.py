import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyzer.displays.templates.fit import apply_mask
from analyzer.displays.templates.masks import install_mask, load_mask, mask_files
from analyzer.measurements import excerpt
from analyzer.measurements.estimate import Unavailable
from drivers.errors import BadInput
from tests.displays.paths import MV_PER_CODE, echo, flat, generated, through
from tests.receiver.memory import frames_of

TEMPLATES = [
    "pulse",
    "bar",
    "bar-edge",
    "modulated-pulse",
    "staircase",
    "multiburst",
    "sync",
    "burst",
]
OWN = """
version = 1
title = "Tight bar"
element = "bar"
zones = [{ x = [1, "end-1"], lower = 99.8, upper = 100.2 }]
"""
TIME = np.arange(1728) / 27  # µs along a 625 line


def excerpts(codes):
    return [excerpt(frame) for frame in frames_of(codes, 27e6, mv_per_code=MV_PER_CODE)]


def laid(name, codes, **options):
    return apply_mask(load_mask(name, response=False), excerpts(codes), **options)


def pal():
    return generated("black", frames=1)


def added(mv):
    """To every line."""
    return np.rint(pal().reshape(625, -1) + mv / MV_PER_CODE).astype(np.int16).ravel()


def hump(at, width, mv):
    return mv * np.cos(np.pi / 2 * np.clip((TIME - at) / width, -1, 1)) ** 2


def scaled(start, stop, factor, about_mv=0.0):
    """Line 18, or line 17, between two times."""
    rows, inside = pal().reshape(625, -1).astype(float), (start < TIME) & (stop > TIME)
    about = about_mv / MV_PER_CODE
    line = 17 if about_mv else 16
    rows[line, inside] = about + (rows[line, inside] - about) * factor
    return np.rint(rows).astype(np.int16).ravel()


def moved(start, stop, late):
    """A stretch of every line, late by so many microseconds; its ends must be flat."""
    rows, inside = pal().reshape(625, -1).astype(float), (start < TIME) & (stop > TIME)
    part = rows[:, inside]
    slopes = np.fft.rfft(np.diff(part, prepend=part[:, :1]), 2048)
    slopes *= np.exp(-2j * np.pi * np.fft.rfftfreq(2048, 1 / 27) * late)
    rows[:, inside] = part[:, :1] + np.fft.irfft(slopes).cumsum(axis=1)[:, : inside.sum()]
    return np.rint(rows).astype(np.int16).ravel()


def chroma_gain(gain):
    return lambda f: 1 + (gain - 1) * np.clip((f - 1.5e6) / 1.5e6, 0, 1)


# Each makes a signal that uses this share of the template's limit, and says where it is worst.
FAULTS = {
    "pulse": (lambda s: through(pal(), echo(0.03 * s, 0.9e-6)), 9),
    "bar": (lambda s: added(hump(15, 1, 10.5 * s)), 3),
    "bar-edge": (lambda s: added(hump(13.1, 0.4, 21 * s)), 11),
    "modulated-pulse": (lambda s: through(pal(), chroma_gain(1 - 0.1 * s)), 0),
    "staircase": (lambda s: scaled(44, 48, 1 + 10.5 * s / 280), 6),
    "multiburst": (lambda s: scaled(41.8, 47.8, 1 - 0.1 * s, 350), 4),
    "sync": (lambda s: moved(3, 5.25, -0.2 * s), 4.5),
    "burst": (lambda s: moved(5, 9.5, 0.1 * s), 0.1),
}


@pytest.mark.parametrize(
    ("standard", "norm"), [("pal", "itu"), ("pal", "gost"), ("secam", "gost"), ("ntsc", "itu")]
)
def test_every_template_passes_a_clean_signal(standard, norm):
    taken = excerpts(generated("bars", standard, 1, norm=norm))
    assert list(mask_files(response=False)) == TEMPLATES
    for name in TEMPLATES[: -1 if standard == "secam" else None]:
        assert apply_mask(load_mask(name, response=False), taken).fit.verdict == "pass", name


@pytest.mark.parametrize("mode", ["pal", "ntsc"])
def test_every_template_passes_hacktv(hacktv, mode):
    taken = excerpts(np.fromfile(hacktv(mode), "<i2", 2_200_000))
    for name in TEMPLATES:
        assert apply_mask(load_mask(name, response=False), taken).fit.verdict == "pass", name


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_signal_passes_just_inside_and_fails_just_outside(name):
    make, where = FAULTS[name]
    assert laid(name, make(0.93)).fit.verdict == "pass"
    failed = laid(name, make(1.07))
    (trace, *_), (outside, *_) = failed.figure.traces.values(), failed.fit.outside.values()
    assert failed.fit.verdict == "fail"
    assert trace.x[outside].mean() == pytest.approx(where, abs=0.3)


def test_templates_align_themselves():
    late_and_low = np.rint(0.8 * moved(10, 63.5, 0.4)).astype(np.int16)
    taken = excerpts(late_and_low)
    for name in TEMPLATES[:6]:
        assert apply_mask(load_mask(name, response=False), taken).fit.verdict == "pass", name


@pytest.mark.parametrize(("standard", "delay"), [("pal", 1.5e-6), ("ntsc", -1.5e-6)])
def test_k_is_selectable(standard, delay):
    codes = through(generated("black", standard, 1), echo(0.01, delay))
    verdicts = [laid("pulse", codes, k=k).fit.verdict for k in (1.1, 0.9)]
    assert verdicts == ["pass", "fail"]


def test_a_low_pulse_of_good_shape_fails_by_its_height():
    assert laid("pulse", scaled(25, 27, 1 / 1.11)).fit.verdict == "pass"  # k1 = 2.75
    failed = laid("pulse", scaled(25, 27, 1 / 1.13))
    assert failed.fit.verdict == "fail" and failed.note.startswith("K = 3.2")
    assert "height" in failed.note and failed.fit.outside["signal"].any()


def test_noise_alone_does_not_fail_a_signal():
    assert laid("bar", through(generated("black"), flat, noise_mv=8)).fit.verdict == "doubtful"


def test_a_missing_element_is_explained():
    with pytest.raises(Unavailable, match="staircase"):
        laid("staircase", generated("black", frames=1, test_lines=False))
    with pytest.raises(Unavailable, match="SECAM has no colour burst"):
        laid("burst", generated("bars", "secam", 1))


def test_a_users_mask_is_kept_and_used(tmp_path):
    (tmp_path / "bar.toml").write_text(OWN.replace("element", "Element"), encoding="utf-16")
    name = install_mask(tmp_path / "bar.toml", response=False)
    assert name == "bar-own" and load_mask(name, response=False).title == "Tight bar"
    codes = added(hump(15, 1, 3))
    assert [laid(mask, codes).fit.verdict for mask in ("bar", name)] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("version = 1", "version = 2", "update vk2"),
        ('"bar"', '"bra"', "no element bra"),
        ('"bar"', '"response"', "response view"),
        ('"end-1"', '"last"', "write a number"),
        ('"end-1"', "0.5", "must rise"),
        ("99.8", "[99, 99, 99]", "one limit for each x"),
        ("99.8", "101", "exchange"),
        ("99.8", "nan", "line 5"),
        ("lower", "lowr", "no such key"),
    ],
)
def test_a_bad_mask_is_refused_with_its_cause(tmp_path, old, new, reason):
    (tmp_path / "own.toml").write_text(OWN.replace(old, new))
    with pytest.raises(BadInput, match=reason):
        load_mask(tmp_path / "own.toml", response=False)


@given(st.integers(0, len(OWN)), st.integers(0, 6), st.text('-.0e9"[],n', max_size=4))
def test_a_damaged_mask_is_read_or_refused(tmp_path, at, cut, text):
    (tmp_path / "own.toml").write_text(OWN[:at] + text + OWN[at + cut :])
    try:
        mask = load_mask(tmp_path / "own.toml", response=False)
    except BadInput as error:
        assert "own.toml" in str(error)
    else:
        assert mask.element == "bar"
