"""Comparing the present code with what release 1 gave.

The tables and stored files here came from release 1. A failure means that a promise to users is
broken, so mend the code and leave them alone. Later releases may add to anything.
"""

import json
import math
import os
from pathlib import Path

import analyzer

HERE = Path(__file__).parent
STORED = HERE / "stored"
# The stored profile is this unit's, which spares each test a calibration.
CARD = "sim:serial=12,realtime=0,seed=1"

_TYPES = {
    dict: "object",
    list: "array",
    str: "string",
    bool: "boolean",
    int: "integer",
    float: "number",
    type(None): "null",
}


def read(path):
    return json.loads(path.read_text("utf-8"))


def table(name):
    return read(HERE / f"{name}.json")


def environment(**more):
    """Another process must run this copy of the code, and not one that is installed."""
    return os.environ | {"PYTHONPATH": str(Path(analyzer.__file__).parents[1])} | more


def losses(old, new, within=0.0, path=""):
    """Each part of `old` that `new` lacks or has changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from losses(value, new[key], within, f"{path}/{key}")
            else:
                yield f"{path}/{key} is missing"
    elif isinstance(old, list) and isinstance(new, list | tuple):
        if len(old) != len(new):
            yield f"{path} has {len(new)} items, not {len(old)}"
        for index, pair in enumerate(zip(old, new, strict=False)):
            yield from losses(*pair, within, f"{path}/{index}")
    elif isinstance(old, float) and isinstance(new, int | float):
        both_nan = math.isnan(old) and math.isnan(new)
        if not (both_nan or math.isclose(old, new, rel_tol=1e-12, abs_tol=within)):
            yield f"{path} is {new!r}, not {old!r}"
    elif old != new:
        yield f"{path} is {new!r}, not {old!r}"


def assert_kept(old, new, within=0.0):
    lost = list(losses(old, new, within))
    assert not lost, "\n".join(lost[:40])


def assert_pinned(name, key, found, within=0.0):
    assert_kept(table(name)[key], found, within)


def shape(document):
    """The types at each key path. The readings share one path, `*`, for their own fields."""
    found = {}

    def walk(value, path):
        found.setdefault(path, set()).add(_TYPES[type(value)])
        if isinstance(value, list):
            for item in value:
                walk(item, f"{path}[]")
        elif isinstance(value, dict):
            for key, item in value.items():
                if path.endswith((".readings", ".statistics")):
                    found.setdefault(f"{path}.{key}", set()).add(_TYPES[type(item)])
                    key = "*"
                walk(item, f"{path}.{key}")

    walk(document, "$")
    return found


def assert_fields(key, document):
    found, lost = shape(document), []
    for path, types in table("json_fields")[key].items():
        old, new = set(types.split()) - {"null"}, found.get(path, set()) - {"null"}
        allowed = old | {"integer"} if "number" in old else old
        if path not in found:
            lost.append(f"{path} is missing")
        elif old and not (new and new <= allowed):
            lost.append(f"{path} is {' '.join(sorted(found[path]))}, not {types}")
    assert not lost, "\n".join(lost)


def assert_header(key, text):
    """Scripts may count columns, so new ones can come only at the end."""
    old = table("csv_headers")[key].split(",")
    assert text.splitlines()[0].split(",")[: len(old)] == old
