"""What the drivers and the calibration say is translated when shown, and stored in English."""

import json
import re

import numpy as np
import pytest

from analyzer.support.language import set_language, tr
from calibration import calibrated
from calibration.procedure import Operator
from drivers.errors import UserError
from drivers.interfaces import Segment
from drivers.registry import open_device
from drivers.simulator.bench import Mishap

UNIT = "sim:serial=12,realtime=0"


@pytest.fixture(autouse=True)
def russian():
    set_language("ru")
    yield
    set_language("en")


def english_words(text):
    """Leaves out commands, which stand between backticks."""
    return set(re.findall("[A-Za-z]{2,}", re.sub("`.*?`", "", tr(text))))


@pytest.mark.parametrize(
    "spec, kept",
    [
        ("sim:clock=x", {"sim", "clock", "internal", "locked"}),
        ("sim:gain=1e9", {"sim", "gain"}),
        ("sim:gian=1", {"sim", "gian", "gain"}),
    ],
)
def test_a_refused_setting_keeps_only_its_names_in_english(spec, kept):
    with pytest.raises(UserError) as refusal:
        open_device(spec)
    assert english_words(refusal.value) == kept


def test_a_cards_notes_and_refusals_come_in_russian():
    with calibrated(open_device(UNIT)) as card:
        assert english_words(card.capture.stream.notes[0]) == {"sim"}
        card.bench.cause(Mishap.CORRUPT_BLOCK)
        note = card.capture.read().note
        assert "corrupt" in note and not english_words(note)
        with pytest.raises(UserError, match="spans 0 to 5000 mV") as refusal:
            card.playback.play([Segment(np.array([0, 5000], np.float32))])
        assert not english_words(refusal.value)


def test_prompts_are_translated_and_the_profile_is_not():
    said, slips = [], [70.0]

    class Careless(Operator):
        retry = said.append

        def connect(self, hookup):
            said.append(hookup.sentence)

        def read_voltmeter(self, nominal_mv, virtual_mv):
            return slips.pop() if slips else virtual_mv

    with calibrated(open_device(UNIT)) as card:
        status = card.calibrate(Careless(), "White", reference=False)
    assert len(said) == 7 and set().union(*map(english_words, said)) == {"IN"}
    assert english_words(status.sentence) == {"White"}
    stored = json.loads(status.path.read_text("utf-8"))["profile"]["assumption"]
    assert stored.startswith("No reference was used") and tr(stored) != stored
