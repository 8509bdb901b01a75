import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analyzer
from analyzer.support.rates import parse_rate
from drivers.errors import BadInput


@pytest.mark.parametrize(
    "text",
    [
        *(28636000, 28.636e6, "28636000", "28.636e6", "2,8636E+07", "28.636M", "28,636M"),
        *("28.636MHz", " 28.636 mhz ", "28,636 МГц", "28636k", "28,636 kHz", "0.028636G"),
        *("28.636 MS/s", "28.636MSa/s", "28.636 Msps", "28,636,000", "28.636.000", "28 636 000 Hz"),
    ],
)
def test_spellings(text):
    assert parse_rate(text) == parse_rate(text, bare_mhz=True) == 28_636_000


def test_a_bare_number_is_megahertz_only_where_the_label_says_so():
    assert parse_rate("28,636", bare_mhz=True) == 28_636_000
    with pytest.raises(BadInput, match="give --rate 27M"):
        parse_rate("27")


@pytest.mark.parametrize("text", ["", "M", "fast", "27 Hz", "1M", "-27M", 0, np.nan, np.inf, 1e300])
def test_refusals(text):
    with pytest.raises(BadInput, match="as in 27M"):
        parse_rate(text, bare_mhz=True)


@given(st.text("0123456789.,e+- MHzkг") | st.text() | st.floats())
def test_anything_is_a_usable_rate_or_refused(text):
    try:
        assert 2e6 <= parse_rate(text) <= 1e11
    except BadInput as error:
        assert "--rate" in str(error)


def test_the_commands_and_the_api_share_the_parser(vk2, tmp_path):
    path = tmp_path / "a.s16"
    assert vk2("generate", "bars", "--frames", 1, "--rate", "13,5M", "-o", path).code == 0
    assert path.stat().st_size == 2 * 13_500_000 // 25
    readings = json.loads(vk2("measure", path, "--rate", "13.5 MHz", "--json").out)["readings"]
    assert readings["line_period"]["value"] == pytest.approx(64)
    samples = analyzer.generate(frames=1, rate="13.5M")
    assert analyzer.measure(samples, rate="13.5MHz").readings["line_period"].value == pytest.approx(
        64
    )
    for command in (["measure", path], ["measure", "sim"], ["generate", "bars", "-o", path]):
        result = vk2(*command, "--rate", 27)
        assert result.code == 2 and "27M" in result.err
