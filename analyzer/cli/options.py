"""The options that every command with a SOURCE shares."""

import inspect
import platform
from collections.abc import Callable
from functools import wraps
from importlib.metadata import version
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from analyzer.support.language import set_language
from drivers.errors import BadInput
from drivers.trace import tracing

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings
    from analyzer.measurements import Pins


def _speak(language: str | None) -> str | None:
    """The language is set before the other options are parsed, so that their errors are in it."""
    set_language(language or "en")
    return language


Frames = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Frames to take. Default: a whole file, or 32 live."),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Exit with 1 if a limit had no reading to judge.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Language = Annotated[
    Literal["en", "ru"] | None,
    typer.Option(
        envvar="VK2_LANGUAGE",
        help="Of reports, errors and the window.",
        is_eager=True,
        callback=_speak,
    ),
]
LimitSet = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE", help="Judge by studio, contribution, consumer or a set of your own."
    ),
]


def exit_by_verdict(verdict: str | None, strict: bool) -> None:
    if verdict == "reject" or (strict and verdict == "incomplete"):
        raise typer.Exit(1)


def one_format(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise BadInput("Choose one of --json and --csv.")


def hertz(rate: str) -> float:
    """The parser of --rate."""
    from analyzer.support.rates import parse_rate

    return parse_rate(rate)


def _option(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(
        metavar=metavar, help=text, rich_help_panel="Source", show_default=False, **more
    )


def _source_settings(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A file, - for standard input, or a device such as sim, usb or cxadc.",
        ),
    ],
    rate: Annotated[
        float | None,
        _option("HZ", "Sample rate, as 27M or 27e6. Default: worked out.", parser=hertz),
    ] = None,
    dtype: Annotated[str | None, _option("TYPE", "Raw samples: s16, u16, u8, s8, f32.")] = None,
    mv_per_code: Annotated[float | None, _option("X", "Millivolts in one code.")] = None,
    scale_from: Annotated[str, _option("sync|bar", "Scale levels to make this nominal.")] = "auto",
    channel: Annotated[str | None, _option("N", "Channel or column of a file.")] = None,
    standard: Annotated[str, _option("NAME", "auto, pal, secam, ntsc, pal-m, pal-60.")] = "auto",
    norm: Annotated[str, _option("NAME", "auto, itu or gost.")] = "auto",
    input: Annotated[int | None, _option("N", "Input of a card, from 0.")] = None,
    output: Annotated[str | None, _option("DEVICE", "Play through another device.")] = None,
    signal: Annotated[str | None, _option("NAME", "What the output plays. Default: bars.")] = None,
    test_line: Annotated[
        list[str] | None, _option("NAME=LINE", "Pin a test line, as in 17=20. Repeatable.")
    ] = None,
    quiet_lines: Annotated[str | None, _option("LINES", "Pin the quiet lines: 22,335.")] = None,
    read_from: Annotated[
        str,
        typer.Option(
            "--from",
            metavar="auto|blanking|picture",
            help="Where test signals are read.",
            rich_help_panel="Source",
            show_default=False,
        ),
    ] = "auto",
    layout: Annotated[str | None, _option("FILE", "A signal's TOML, to place elements.")] = None,
    profile: Annotated[str | None, _option("NAME", "Correct with this calibration.")] = None,
) -> "SourceSettings":
    from analyzer.acquisition.layout import placed
    from analyzer.acquisition.sources import SourceSettings

    pins = placed(_pins(test_line or [], quiet_lines), read_from, layout)
    return SourceSettings(
        source,
        rate,
        dtype,
        mv_per_code,
        channel,
        standard,
        norm,
        input,
        output,
        signal,
        pins,
        scale_from,
        profile=profile,
    )


def _pins(test_lines: list[str], quiet_lines: str | None) -> "Pins":
    from analyzer.measurements import Pins

    try:
        pairs = [pair.lower().split("=") for text in test_lines for pair in text.split(",")]
        named = {f"line-{name}" if name.isdecimal() else name: int(line) for name, line in pairs}
        return Pins(named, tuple(map(int, quiet_lines.split(","))) if quiet_lines else ())
    except ValueError:
        raise BadInput(
            "Pin lines by number, as in --test-line 17=20 or --quiet-lines 22,335."
        ) from None


Command = Callable[..., None]
_Trace = Annotated[
    Path | None, _option("FILE", "Keep the exchange with devices, without samples, for a report.")
]


def with_source(default: str | None = None) -> Callable[[Command], Command]:
    """Give a command SOURCE and its options; it gets them as its parameter `settings`."""

    def decorate(command: Command) -> Command:
        shared = dict(inspect.signature(_source_settings).parameters)
        if default:
            shared["source"] = shared["source"].replace(default=default)

        @wraps(command)
        def run(**given: Any) -> None:
            settings = _source_settings(**{name: given.pop(name) for name in shared})
            command(settings=settings, **given)

        parameters: list[Parameter] = []
        for own in inspect.signature(command).parameters.values():
            parameters += shared.values() if own.name == "settings" else [own]
        return _taking(run, parameters)

    return decorate


def with_language(command: Command) -> Command:
    """Give a command --language. One that has the parameter `language` is told the choice too."""
    own = dict(inspect.signature(command).parameters)

    @wraps(command)
    def run(language: Language = None, **given: Any) -> None:
        command(**given, **{"language": language} if "language" in own else {})

    option = Parameter("language", Parameter.KEYWORD_ONLY, default="en", annotation=Language)
    return _taking(run, list(({**own, "language": own.get("language", option)}).values()))


def with_trace(command: Command) -> Command:
    """Give a command that opens devices --trace."""

    @wraps(command)
    def run(trace: Path | None = None, **given: Any) -> None:
        if trace is None:
            return command(**given)
        about = f"vk2 {version('vk2-analyzer')}, {platform.platform()}, {command.__module__}"
        with tracing(trace, about):
            return command(**given)

    option = Parameter("trace", Parameter.KEYWORD_ONLY, default=None, annotation=_Trace)
    return _taking(run, [*inspect.signature(command).parameters.values(), option])


def _taking(command: Command, parameters: list[Parameter]) -> Command:
    """Typer reads a command's options from its signature."""
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command
