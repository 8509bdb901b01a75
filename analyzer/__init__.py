"""Analogue television test-signal generator and analyzer. docs/python.md describes these names."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from analyzer.support.moved import MovedModules
from drivers.errors import BadInput, DeviceFault, NoVideo, UserError

if TYPE_CHECKING:
    from analyzer.api import (
        Analyzer,
        Measurement,
        Operator,
        Reading,
        Response,
        Result,
        calibrate,
        check_file,
        generate,
        measure,
        picture,
        response,
        write_signal,
    )

__all__ = [
    "Analyzer",
    "BadInput",
    "DeviceFault",
    "Measurement",
    "NoVideo",
    "Operator",
    "Reading",
    "Response",
    "Result",
    "UserError",
    "calibrate",
    "check_file",
    "generate",
    "measure",
    "picture",
    "response",
    "write_signal",
]

# A type checker would accept any name if it saw this.
if not TYPE_CHECKING:
    sys.meta_path.append(MovedModules())

    # The names load on first use, so that the command line can set up NumPy's threads first.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'analyzer' has no attribute '{name}'")
        return getattr(import_module("analyzer.api"), name)

    def __dir__() -> list[str]:
        return __all__
