"""Writes to a history without end, printing each number once it is committed."""

import sys
from itertools import count
from pathlib import Path

from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.history import History
from analyzer.monitoring.log import Log
from analyzer.monitoring.plan import Plan
from tests.monitoring.samples import NOON, enter

with History(Path(sys.argv[1])) as history:
    run, log = history.begin(Plan()), Log("IN0", NOON, NOON)
    for number in count(1):
        alarm = Alarm("IN0", "snr", "warning", NOON + number, "")
        enter(history, run, log, NOON + number, [alarm], snr=number, hum=-number)
        print(number, flush=True)
