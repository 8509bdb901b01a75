"""Waiting for the window without depending on the machine's speed."""

import csv

PATIENCE_MS = 60_000
SIM = "sim:serial=12,seed=1"  # has no profile, so it opens at once


def until(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)


def drawn(qtbot, view):
    """What the view shows once it has caught up with its controls; None for a sentence."""
    view.refresh()
    until(qtbot, lambda: view.up_to_date)
    return view.result


def exported(qtbot, view, path):
    view.export_csv(path)
    until(qtbot, path.exists)
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
