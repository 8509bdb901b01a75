import ast
import re
import shutil
import subprocess
from collections import Counter
from string import Formatter

import pytest

from analyzer.support.language import LANGUAGES, set_language, tr, tr_stored
from drivers.errors import BadInput
from drivers.messages import Message
from scripts.translations import catalogue, marked, used

translations = pytest.mark.parametrize("code", sorted(LANGUAGES.keys() - {"en"}))


@pytest.fixture
def russian():
    set_language("ru")
    yield
    set_language("en")


def fields(text):
    return Counter(part[1:] for part in Formatter().parse(text) if part[1] is not None)


@translations
def test_every_text_is_translated_once_and_none_in_vain(code):
    english, known = Counter(used().keys()), Counter(key for key, text in catalogue(code) if text)
    assert not english - known, "scripts/translations.py lists what to add"
    assert not known - english, "these are no longer used, or are given twice"


@translations
def test_a_translation_has_the_same_fields_and_formats(code):
    assert [key for key, text in catalogue(code) if fields(key) != fields(text)] == []


@translations
def test_each_menu_has_a_letter_of_its_own(code):
    menus = [text for key, text in catalogue(code) if re.search(r"&\w", key)]
    letters = {text[text.index("&") + 1].lower() for text in menus}
    assert len(letters) == len(menus) > 1


def test_fields_are_filled_in(russian):
    assert tr("Sync {mv:.0f} mV", mv=299.7) == "Синхр. 300 мВ"
    set_language("en")
    assert tr("Sync {mv:.0f} mV", mv=299.7) == "Sync 300 mV"


def test_an_error_is_translated_late_and_keeps_what_was_typed(russian):
    error = BadInput(
        "There is no history in {path}; run vk2 monitor first, or name a SOURCE.", path="{White}"
    )
    assert str(error).startswith("There is no history in {White};")
    assert "{White}" in tr(error) and "history" not in tr(error)


def test_a_clause_is_translated_but_a_name_is_not(russian):
    assert tr("{a}; {b}", a=Message("White"), b="White") == "Белый; White"


@pytest.mark.parametrize(
    "message",
    [
        Message(
            "Calibrated on {date} by {technician}; due {due}.",
            date="2026-01-02",
            technician="White {x}",
            due="2027-01-02",
        ),
        Message(
            "Card {serial} is not calibrated: the profile {path} {problem}.",
            serial="12",
            path="0001.json",
            problem=Message("is from a newer version of this program; update the program"),
        ),
    ],
)
def test_a_sentence_that_was_stored_in_english_is_translated(russian, message):
    assert tr_stored(message.encode().decode(), "calibration.po") == tr(message) != message


def test_no_text_is_finished_before_it_is_translated():
    def finished(node):
        return isinstance(node, ast.JoinedStr | ast.BinOp)

    assert [f"{path}:{node.lineno}" for path, node in marked() if finished(node)] == []


def test_bad_input_is_explained_in_russian_on_request(vk2, monkeypatch):
    asked = vk2("measure", "sim", "--limits", "nosuch", "--language", "ru")
    assert asked.code == 2 and "nosuch" in asked.err and "limit set" not in asked.err
    monkeypatch.setenv("VK2_LANGUAGE", "ru")
    assert vk2("measure", "sim", "--limits", "nosuch").err == asked.err


def test_other_text_stays_as_it_is(russian):
    assert tr("No such {text} here.") == "No such {text} here."


def test_a_report_in_russian_from_the_command_line(vk2, tmp_path):
    path = tmp_path / "report.pdf"
    assert vk2("report", "sim:realtime=0", "--frames", 2, "--language", "ru", "-o", path).code == 0
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", path, "-"]).decode()
    assert "Размах" in text and "amplitude" not in text
