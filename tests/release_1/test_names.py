"""The modules of release 1, and the names that it exported or documented, can still be imported."""

import inspect
import re
from importlib import import_module

import pytest

from tests.release_1.support import table

NAMES = table("names")


def has(thing, dotted):
    owner, _, rest = dotted.partition(".")
    if hasattr(thing, owner):
        return not rest or has(getattr(thing, owner), rest)
    if rest or not inspect.isclass(thing):
        return False
    # A field, or an attribute that a method sets, exists only on instances.
    own = [kind for kind in thing.__mro__ if kind.__module__ not in ("builtins", "abc")]
    return any(
        owner in inspect.get_annotations(kind)
        or re.search(rf"self\.{owner}\b[^\n(]* = ", inspect.getsource(kind))
        for kind in own
    )


def test_modules():
    lost = []
    for name in NAMES["modules"]:
        try:
            import_module(name)
        except ImportError as error:
            lost.append(f"{name}: {error}")
    assert lost == []


@pytest.mark.parametrize(
    ("group", "module"),
    [(group, module) for group in ("exported", "documented") for module in NAMES[group]],
)
def test_names(group, module):
    imported = import_module(module)
    assert [name for name in NAMES[group][module] if not has(imported, name)] == []
