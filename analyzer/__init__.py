"""Analogue television test-signal generator and analyzer. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING

from drivers.errors import BadInput, DeviceFault, NoVideo, UserError

if TYPE_CHECKING:
    from analyzer.api import Analyzer, Reading, Response, Result, generate, measure, response

__all__ = [
    "Analyzer",
    "BadInput",
    "DeviceFault",
    "NoVideo",
    "Reading",
    "Response",
    "Result",
    "UserError",
    "generate",
    "measure",
    "response",
]

if not TYPE_CHECKING:  # or a type checker would accept any name
    # On first use: the command line must set up NumPy's threads before NumPy is imported.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'analyzer' has no attribute '{name}'")
        return getattr(import_module("analyzer.api"), name)

    def __dir__() -> list[str]:
        return __all__
