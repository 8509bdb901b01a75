"""List, as TOML to fill in, the texts that a translation lacks, and name those it has in vain.

python scripts/untranslated.py [LANGUAGE]
"""

import argparse
import ast
import re
import sys
import tomllib
from collections.abc import Iterator
from itertools import count, groupby
from pathlib import Path

import tomli_w

from analyzer import digital, generator
from analyzer.measurements import QUANTITIES
from drivers.registry import KINDS
from drivers.simulator.faults import CONTROLS

ROOT = Path(__file__).parents[1]
UNITS = ("V", "mV", "s", "ms", "µs", "ns", "Hz", "kHz", "MHz", "dB", "ppm")
# Modules that cannot call tr, and whose sentences the window or a report shows.
LOWER = ("calibration/*.py", "drivers/card.py", "drivers/usb.py")


def used() -> dict[str, str]:
    """Every English text, and where it comes from."""
    found: dict[str, str] = {}
    for origin, text in (*_marked(), *_data(), *_sentences()):
        if re.search("[A-Za-z]", re.sub(r"\{.*?\}", "", text)):
            found.setdefault(text, origin)
    return found


def catalogue(code: str) -> list[tuple[str, str]]:
    parts = sorted((ROOT / "analyzer" / "support" / "translations" / code).glob("*.toml"))
    return [entry for part in parts for entry in tomllib.loads(part.read_text("utf-8")).items()]


def _modules(*patterns: str) -> Iterator[tuple[str, ast.Module]]:
    for path in sorted(path for pattern in patterns for path in ROOT.glob(pattern)):
        yield path.relative_to(ROOT).as_posix(), ast.parse(path.read_text("utf-8"))


def _marked() -> Iterator[tuple[str, str]]:
    for origin, module in _modules("analyzer/**/*.py"):
        calls = [node for node in ast.walk(module) if isinstance(node, ast.Call) and node.args]
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            if isinstance(call.func, ast.Name) and call.func.id in ("tr", "phrase"):
                yield from ((origin, text) for text in _literals(call.args[0]))


def _literals(node: ast.expr) -> list[str]:
    if isinstance(node, ast.IfExp):
        return _literals(node.body) + _literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def _data() -> Iterator[tuple[str, str]]:
    yield from (("units", unit) for unit in (*UNITS, *(q.unit for q in QUANTITIES.values())))
    yield from (("faults", t) for c in CONTROLS.values() for t in (c.group, c.title, c.unit))
    yield from (("devices", kind.title) for kind in KINDS.values())
    yield from (("signals", t) for s in generator.SIGNALS.values() for t in (s.group, s.title))
    yield from (("signals", signal.title) for signal in digital.SIGNALS.values())
    for path in sorted(ROOT.glob("analyzer/limits/shipped/*.toml")):
        yield "limit sets", tomllib.loads(path.read_text("utf-8"))["origin"]
    for path in sorted(ROOT.glob("analyzer/displays/templates/shipped/*/*.toml")):
        yield "masks", tomllib.loads(path.read_text("utf-8"))["title"]


def _sentences() -> Iterator[tuple[str, str]]:
    for origin, module in _modules(*LOWER):
        yield from ((origin, text) for text in _strings(module) if re.search("[a-z] [a-z]", text))


def _strings(node: ast.AST) -> Iterator[str]:
    """The strings under `node` other than docstrings; an f-string's fields become {0}, {1}…"""
    if isinstance(node, ast.JoinedStr):
        fields = (f"{{{number}}}" for number in count())
        yield "".join("".join(_literals(part)) or next(fields) for part in node.values)
    elif isinstance(node, ast.Constant):
        yield from _literals(node)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from _strings(child)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", nargs="?", default="ru")
    english, known = used(), dict(catalogue(parser.parse_args().language))
    missing = [text for text in english if not known.get(text)]
    stale = [text for text in known if text not in english]
    for origin, texts in groupby(missing, english.get):
        print(f"# {origin}\n{tomli_w.dumps(dict.fromkeys(texts, ''))}")
    for text in stale:
        print(f"# No longer used: {text!r}")
    sys.exit(bool(missing or stale))


if __name__ == "__main__":
    main()
