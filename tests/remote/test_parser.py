import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyzer.remote import replies
from analyzer.remote.commands import COMMANDS
from analyzer.remote.errors import ScpiError
from analyzer.remote.parser import Unit, integer, parse, spellings
from tests.remote.client import DOCS

words = st.from_regex(r"[A-Za-z][A-Za-z0-9_]{0,11}", fullmatch=True)
spaces = st.text(" \t", max_size=3)
texts = st.text("ab ;,:'\"#?*/", max_size=12)
parameters = st.one_of(
    words.map(lambda word: (word, word)),
    st.floats(allow_nan=False, allow_infinity=False).map(lambda x: (repr(x), x)),
    st.tuples(st.sampled_from(["#H{:x}", "#q{:o}", "#B{:b}"]), st.integers(0, 65535)).map(
        lambda pair: (pair[0].format(pair[1]), pair[1])
    ),
    st.tuples(st.sampled_from("'\""), texts).map(
        lambda pair: (pair[0] + pair[1].replace(pair[0], 2 * pair[0]) + pair[0], pair[1])
    ),
)
units = st.tuples(
    st.lists(words, min_size=1, max_size=3).map(":".join),
    st.sampled_from(["", "?"]),
    st.lists(parameters, max_size=3),
)


@settings(max_examples=100)
@given(st.lists(units, max_size=4), spaces)
def test_any_message_comes_back_as_it_was_built(message, gap):
    line = ";".join(
        f"{gap}:{header}{mark} {f'{gap},{gap}'.join(text for text, _ in values)}{gap}"
        for header, mark, values in message
    )
    assert list(parse(line + "\r\n")) == [
        Unit(header.upper() + mark, tuple(value for _, value in values))
        for header, mark, values in message
    ]


@settings(max_examples=400)
@given(st.text() | st.text("AEe1.+-#HQ:;,*?'\" \0").map("A ".__add__))
def test_any_line_gives_units_or_a_command_error(line):
    try:
        assert all(re.fullmatch(r"[*A-Z0-9_:]+\??", unit.header) for unit in parse(line))
    except ScpiError as error:
        assert -199 <= error.code <= -100


@given(st.text())
def test_any_text_is_one_ascii_string_in_a_reply(text):
    reply = replies.string(text)
    (unit,) = parse("A " + reply)
    assert "\n" not in reply and unit.parameters == (replies.ascii_text(text),)


def test_a_header_continues_from_the_branch_before_it():
    line = "sour:stan pal;*opc;SIGN:cat?;cat?;:inp 1;init"
    assert [unit.header for unit in parse(line)] == [
        *("SOUR:STAN", "*OPC", "SOUR:SIGN:CAT?", "SOUR:SIGN:CAT?", "INP", "INIT")
    ]


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("INP ё", -101),
        ("INP:", -102),
        ("INP::SEL 1", -102),
        ("INP?1", -102),
        ("INP /etc", -102),
        ("INP 1 2", -103),
        ("INP 1.2.3", -103),
        ("INP 1,", -109),
        ("INP 1 MHz", -138),
        ("INP 'it''s", -151),
        ("INP #14abcd", -168),
    ],
)
def test_mistakes_get_their_standard_codes(line, code):
    with pytest.raises(ScpiError) as caught:
        list(parse(line))
    assert caught.value.code == code


def test_numbers():
    (unit,) = parse("A +.5e1, 2., 1 E -1, 1e999")
    assert unit.parameters[:3] == (5, 2, 0.1)
    assert [integer(x, 1, 9, 4) for x in (2.5, 9.4, "min", "MAXimum", "def")] == [3, 9, 1, 9, 4]
    for given_, code in ((unit.parameters[3], -222), (9.5, -222), ("nan", -104), ("MAXI", -104)):
        with pytest.raises(ScpiError) as caught:
            integer(given_, 1, 9)
        assert caught.value.code == code


def test_only_the_short_and_long_forms_are_spellings():
    assert spellings("[SENSe]:STANdard?") == {
        *("STAN?", "STANDARD?", "SENS:STAN?", "SENS:STANDARD?", "SENSE:STAN?", "SENSE:STANDARD?")
    }


def test_no_two_commands_share_a_spelling():
    every = [header for pattern in COMMANDS for header in spellings(pattern)]
    assert len(every) == len(set(every))


def test_the_manual_names_every_command():
    manual = (DOCS / "remote-control.md").read_text(encoding="utf-8")
    named = {text.rstrip("?") for text in re.findall(r"`([^`\n]+)`", manual)}
    assert {pattern.rstrip("?") for pattern in COMMANDS} <= named
