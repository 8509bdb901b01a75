from pathlib import Path

import numpy as np

from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.evidence import Evidence
from analyzer.monitoring.plan import Plan
from drivers.interfaces import Block, Stream
from tests.monitoring.samples import NOON


def test_a_promised_recording_is_being_written_until_it_can_be_opened(tmp_path):
    evidence, alarm = Evidence(tmp_path, Plan(), print), Alarm("IN0", "snr", "reject", NOON, "")
    evidence.keep(alarm, Stream("card", 27e6))
    evidence.add(Block(np.zeros(100, np.int16)), frame_samples=1000)
    path = Path(alarm.recording)
    assert evidence.is_writing(path) and not path.exists()
    evidence.close()
    assert not evidence.is_writing(path) and path.exists()
