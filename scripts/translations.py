"""Bring the .po catalogues up to date with the source, and list the texts that they lack.

python scripts/translations.py [LANGUAGE] [--add FILE]
"""

import argparse
import ast
import io
import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

import tomli_w
from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from analyzer import digital, generator
from analyzer.labs.table import STANDS, stand_named
from analyzer.measurements import QUANTITIES
from drivers.registry import KINDS
from drivers.simulator.faults import CONTROLS

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "analyzer" / "support" / "translations"
UNITS = ("V", "mV", "s", "ms", "µs", "ns", "Hz", "kHz", "MHz", "dB", "ppm")
# The calls whose first argument is a text to translate.
MARKERS = {"tr", "phrase", "Message", "BadInput", "SettingNeeded", "DeviceFault", "NoVideo"}
MARKERS |= {"BadValue", "Cancelled", "Implausible"}
HEADER = 'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\n"\n\n'


def marked() -> Iterator[tuple[Path, ast.expr]]:
    """Each marked expression, and its file."""
    for package in ("drivers", "calibration", "analyzer"):
        for path in sorted((ROOT / package).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                named = isinstance(node, ast.Call) and getattr(node.func, "id", "") in MARKERS
                if named and node.args:
                    yield path.relative_to(ROOT), node.args[0]


def used() -> dict[str, str]:
    """Every English text, and the package in whose catalogue it belongs."""
    found: dict[str, str] = {}
    in_code = [(_package(path), text) for path, node in marked() for text in _literals(node)]
    # The labs' catalogue is loaded only with a lab, so it gets no text that anything else uses.
    for package, text in sorted((*in_code, *_in_data()), key=lambda each: each[0] == "labs"):
        if re.search("[A-Za-z]", re.sub(r"\{.*?\}", "", text)):
            found.setdefault(text, package)
    return found


def catalogue(code: str) -> list[tuple[str, str]]:
    parts = [read_po(io.BytesIO(path.read_bytes())) for path in (FOLDER / code).glob("*.po")]
    return [(entry.id, entry.string) for part in parts for entry in part if entry.id]


def _package(path: Path) -> str:
    if "labs" in path.parts:
        return "labs"
    return Path(path.parts[1]).stem if path.parts[0] == "analyzer" else path.parts[0]


def _literals(node: ast.expr) -> list[str]:
    if isinstance(node, ast.IfExp):
        return _literals(node.body) + _literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def _in_data() -> Iterator[tuple[str, str]]:
    yield from (("standards", unit) for unit in (*UNITS, *(q.unit for q in QUANTITIES.values())))
    yield from (("drivers", t) for c in CONTROLS.values() for t in (c.group, c.title, c.unit))
    yield from (("drivers", kind.title) for kind in KINDS.values())
    yield from (("generator", t) for s in generator.SIGNALS.values() for t in (s.group, s.title))
    yield from (("digital", signal.title) for signal in digital.SIGNALS.values())
    for path in sorted(ROOT.glob("analyzer/limits/shipped/*.toml")):
        yield "limits", tomllib.loads(path.read_text("utf-8"))["origin"]
    for path in sorted(ROOT.glob("analyzer/displays/templates/shipped/*/*.toml")):
        yield "displays", tomllib.loads(path.read_text("utf-8"))["title"]
    yield from (("labs", text) for name in STANDS for text in stand_named(name).texts())


def _write(code: str, english: dict[str, str], known: dict[str, str]) -> None:
    """Entries are sorted and carry no line numbers, so a file changes only when its texts do."""
    (FOLDER / code).mkdir(parents=True, exist_ok=True)
    for package in {*english.values(), *(path.stem for path in (FOLDER / code).glob("*.po"))}:
        part, body = Catalog(), io.BytesIO()
        for text in sorted(text for text, owner in english.items() if owner == package):
            part.add(text, known.get(text, "")).flags.clear()
        write_po(body, part, width=0, omit_header=True)
        (FOLDER / code / f"{package}.po").write_bytes(HEADER.encode() + body.getvalue())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", nargs="?", default="ru")
    parser.add_argument("--add", type=Path, help="the list that was printed, filled in")
    arguments = parser.parse_args()
    english = used()
    known = {text: translated for text, translated in catalogue(arguments.language) if translated}
    if arguments.add:
        known |= tomllib.loads(arguments.add.read_text("utf-8"))
    _write(arguments.language, english, known)
    missing = {text: "" for text in english if not known.get(text)}
    print(tomli_w.dumps(missing), end="")
    sys.exit(bool(missing))


if __name__ == "__main__":
    main()
