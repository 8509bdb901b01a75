"""Results and histories made to order."""

import subprocess

from analyzer.acquisition.measurement import Measurement
from analyzer.measurements import QUANTITIES, Reading

NOON = 1_800_000_000.0


def result(uncertainty=0.01, standard="pal", simulated=False, time=NOON, **values):
    readings = {
        name: Reading(values[name], quantity.unit, uncertainty)
        if name in values
        else Reading(None, quantity.unit, None, "unavailable", "It is not in the signal.")
        for name, quantity in QUANTITIES.items()
    }
    return Measurement(standard, "itu", 32, readings, simulated=simulated, input="IN0", time=time)


def enter(history, run, log, time, alarms=(), **values):
    measurement = result(time=time, **values) if values else None
    log.add(time, measurement)
    history.add(run, log, measurement, alarms)


def pdf_pages(path):
    """The text of each page, as Poppler reads it."""
    command = ["pdftotext", "-layout", "-enc", "UTF-8", str(path), "-"]
    text = subprocess.run(command, check=True, capture_output=True).stdout.decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]
