import re
import shutil
import subprocess
from collections import Counter
from string import Formatter

import pytest

from analyzer.support.language import LANGUAGES, set_language, tr
from calibration.procedure import parse_mv
from drivers.errors import BadInput
from scripts.untranslated import catalogue, used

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
    assert not english - known, "scripts/untranslated.py lists what to add"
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


def test_a_finished_sentence_is_translated_and_keeps_what_was_typed(russian):
    with pytest.raises(BadInput) as raised:
        parse_mv("{x}")
    assert tr(str(raised.value)).startswith("«{x}» — не напряжение")


def test_the_parts_of_a_finished_sentence_are_translated_too(russian):
    english = (
        "The loop to IN2 is uneven by 31 % and 40 ns, more than the card's filters explain; "
        "use a short cable."
    )
    assert tr(english).startswith("Шлейф на IN2 имеет неравномерность 31 % и 40 нс")
    assert tr(english).endswith("возьмите короткий кабель.")


def test_a_name_in_a_finished_sentence_is_not_taken_for_a_word(russian):
    assert "White;" in tr("Calibrated on 2026-01-05 by White; due 2027-01-05.")


def test_other_text_stays_as_it_is(russian):
    assert tr("No such {text} here.") == "No such {text} here."


def test_a_report_in_russian_from_the_command_line(vk2, tmp_path):
    path = tmp_path / "report.pdf"
    assert vk2("report", "sim:realtime=0", "--frames", 2, "--language", "ru", "-o", path).code == 0
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", path, "-"]).decode()
    assert "Размах" in text and "amplitude" not in text
