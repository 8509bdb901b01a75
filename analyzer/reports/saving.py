"""Writing a report in the form that its file's name asks for."""

import json
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryFile

from analyzer.reports.report import Report
from calibration.storage import unwritable, write_atomically
from drivers.errors import BadInput

FORMS = (".pdf", ".csv", ".json")


def form_of(path: Path) -> str:
    if path.suffix.lower() not in FORMS:
        raise BadInput("End the name {path} with .pdf, .csv or .json.", path=path)
    return path.suffix.lower()


def usual_name(form: str) -> Path:
    return Path(f"vk2-report-{datetime.now():%Y%m%d-%H%M%S}{form}")


def check_destination(path: Path) -> None:
    """Refuse a name before the measuring begins, rather than lose its results afterwards."""
    form_of(path)
    if path.is_dir():
        raise BadInput("{path} is a folder; give a file name.", path=path)
    try:
        TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise unwritable(path, error) from error


def save_report(report: Report, path: Path) -> None:
    form = form_of(path)
    if form == ".pdf":
        from analyzer.reports.pages import lay_out

        lay_out(report).save(path)
    elif form == ".csv":  # Without the byte-order mark, Excel garbles Cyrillic.
        write_atomically(path, report.to_csv().encode("utf-8-sig", "replace"))
    else:
        text = json.dumps(report.to_json(), indent=1, allow_nan=False, ensure_ascii=False)
        write_atomically(path, text.encode(errors="replace"))
