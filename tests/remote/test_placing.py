"""APL, pins and layouts, from SCPI and from Python."""

import json

import pytest

import analyzer
from analyzer.acquisition.sources import SourceSettings
from analyzer.instrument.engine import Instrument
from analyzer.remote.commands import execute
from analyzer.remote.session import Session, SharedState

LAYOUT = "[[bar]]\nstart_us = 12\nend_us = 22\nmv = 700\n"


@pytest.fixture
def ask():
    with Instrument(live_display=False) as instrument:
        instrument.controls.open(SourceSettings("sim")).result()
        session = Session(SharedState(instrument))
        yield lambda line: b"".join(execute(session, line)).decode().strip()
        session.close()


def test_scpi_sets_the_apl_and_where_to_read(ask, home):
    ask("AVER:COUN 2;:SOUR:SIGN staircase;APL 90;TLIN OFF;:FROM picture")
    assert ask("SOUR:APL?;TLIN?;:FROM?").split(";")[1:] == ["0", "PICTURE"]
    assert float(ask("MEAS? apl")) == pytest.approx(90, abs=2)
    ask("*RST;:AVER:COUN 2;:PIN:TEST line_17,330;QUI 10,11")
    assert ask("PIN:TEST? line_17;QUI?;:SOUR:APL?") == "330;10,11;OFF"
    found = json.loads(ask("INIT;:FETC:JSON?"))
    assert (found["test_lines"]["line-17"], found["quiet_lines"]) == (330, [10, 11])
    (home / "layouts").mkdir(parents=True)
    (home / "layouts" / "ours.toml").write_text(LAYOUT)
    assert ask("PIN:CLE;QUI?;:LAY ours;LAY?;:SYST:ERR?") == '0;"ours";0,"No error"'
    ask('LAY "../layouts/ours"')
    assert ask("SYST:ERR?").startswith("-224")


def test_the_api_pins_lines_until_told_otherwise():
    with analyzer.Analyzer("sim", quiet_lines=[10]) as vk2:
        assert vk2.measure(2).quiet_lines == (10,)
        vk2.pin(read_from="picture")
        found = vk2.measure(2)
        assert len(found.quiet_lines) > 1 and found["k_factor"].value is None
        with pytest.raises(TypeError, match="quiet"):
            vk2.pin(quiet=[3])
