import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel

from analyzer.support.number_tables import read_numbers
from analyzer.support.text_files import read_text, read_toml
from drivers.errors import BadInput


class Limit(BaseModel, extra="forbid"):
    low: float


class Limits(BaseModel, extra="forbid"):
    version: int = 1
    named: dict[str, Limit] | None = None
    listed: tuple[Limit, ...] = ()


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "a").write_bytes(text.encode(encoding))
        return tmp_path / "a"

    return save


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [("name = 'Студия µ'", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")]
    + [("name = 'Студия'", "cp1251"), ("Größe (µs) é", "cp1252"), ("a = 1", "utf-16-le")],
)
def test_encodings_and_line_ends(saved, text, encoding, end):
    assert read_text(saved(f"{text}{end}x", encoding)) == f"{text}\nx"


def test_a_file_past_the_limit_is_refused(saved):
    with pytest.raises(BadInput, match="over the"):
        read_text(saved("x" * 101), 100)


def test_toml_keys_in_any_case_but_names_as_typed(saved):
    limits = read_toml(saved("VERSION = 1\n[Named.Studio]\nLow = 1\n[[LISTED]]\nLOW = 2"), Limits)
    assert (limits.named["Studio"].low, limits.listed[0].low) == (1, 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 2\nnew = 1", "version 2.*update"),
        ("version = 1\nlow = = 1", "line 2"),
        ("[named.a]\nlow = 1\n[named.b]\nlow = 'x'", r"line 4 \(named.b.low\)"),
        ("[[listed]]\nlow = 1\n[[listed]]\nlow = 'x'", r"line 4 \(listed.2.low\)"),
        ("\nversoin = 1", "line 2 .*no such key"),
        ("version = 1\nVersion = 1", "twice"),
    ],
)
def test_toml_errors_give_the_place(saved, text, words):
    with pytest.raises(BadInput, match=words):
        read_toml(saved(text), Limits)


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=2, max_size=30),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,"]),
    st.sampled_from(["", "Report of 3 May\n\n"]),
    st.sampled_from(["{:e}", "{:.5f}", '"{:.5f}"']),
)
def test_tables_come_back(saved, rows, marks, title, form):
    separator, decimal = marks
    form = form.strip('"') if separator == " " else form
    cells = [[form.format(value) for value in row] for row in rows]
    lines = [separator.join(cell.replace(".", decimal) for cell in row) for row in cells]
    table = read_numbers(saved(f"{title}f{separator}gain\n(Hz){separator}dB\n" + "\n".join(lines)))
    assert table.headings == ("f (Hz)", "gain dB")
    assert table.values.tolist() == [[float(cell.strip('"')) for cell in row] for row in cells]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("f,g\n1,5\n2,5", [[1, 5], [2, 5]]),
        (f"1{'0' * 60},1,2\n" * 2, [[1e60, 1, 2]] * 2),
        ("0,5\n0,25\n-1,5", [[0.5], [0.25], [-1.5]]),
        ('"0,5","1,25"\n"1,5","2"', [[0.5, 1.25], [1.5, 2]]),
        ('"1,000",0.5\n"2,000,000",1.5', [[1e3, 0.5], [2e6, 1.5]]),
        ("1.000;0,5\n2 000 000;−1,5", [[1e3, 0.5], [2e6, -1.5]]),
        ("1;2\n\n;\n3;\n# remark\n5;6\nEnd of data", [[1, 2], [3, np.nan], [5, 6]]),
    ],
)
def test_awkward_tables(saved, text, values):
    assert np.array_equal(read_numbers(saved(text)).values, values, equal_nan=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [("1;2\n3;x\n5;6\n7;8", "line 2"), ("only words", "no table"), ("", "no table")]
    + [(f"t;v\n{row}\n\n3;4\n5;6", "line 2") for row in ("1;x", "1O;2", "#REF!;2", "O.5;2")]
    + [(f"{cell}\n0.3\n0.4\n0.5", "line 1") for cell in ("0.2x", "0..2", "#VALUE!")],
)
def test_tables_that_are_refused(saved, text, words):
    with pytest.raises(BadInput, match=words):
        read_numbers(saved(text))


@pytest.mark.parametrize("title", ["2T", "C1", "625 lines", "20.12.2026", "2026-12-20", "# 1"])
def test_a_title_with_digits_is_no_damaged_row(saved, title):
    assert read_numbers(saved(f"{title}\n0.5\n0.25")).values.tolist() == [[0.5], [0.25]]
