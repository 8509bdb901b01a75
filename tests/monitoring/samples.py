"""Results and histories made to order."""

import subprocess

from analyzer.measurements import QUANTITIES, Reading, Result
from analyzer.monitoring.log import Snapshot

NOON = 1_800_000_000.0


def result(uncertainty=0.01, standard="pal", simulated=False, **values):
    readings = {
        name: Reading(values[name], quantity.unit, uncertainty)
        if name in values
        else Reading(None, quantity.unit, None, "unavailable", "It is not in the signal.")
        for name, quantity in QUANTITIES.items()
    }
    return Result(standard, "itu", 32, readings, simulated=simulated)


def enter(history, run, log, time, alarms=(), **values):
    snapshot = Snapshot(time, result(**values)) if values else None
    log.add(time, snapshot)
    history.add(run, log, snapshot, alarms)


def pdf_pages(path):
    """The text of each page, as Poppler reads it."""
    command = ["pdftotext", "-layout", "-enc", "UTF-8", str(path), "-"]
    text = subprocess.run(command, check=True, capture_output=True).stdout.decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]
