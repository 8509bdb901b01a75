"""`vk2 lab`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from analyzer.cli.options import Json, Language
from analyzer.cli.output import plain_console, progress_bar, warn
from analyzer.support.language import tr
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.labs.bench import Bench
    from analyzer.labs.controls import Control


def command(
    name: Annotated[str | None, typer.Argument(help="A stand's name from --list.")] = None,
    listing: Annotated[
        bool, Option("--list", help="Name the stands, or one stand's points and controls.")
    ] = False,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="CONTROL=VALUE", help="Repeatable.")
    ] = None,
    as_json: Json = False,
    point: Annotated[str | None, Option(help="The test point to write.")] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="A signal: .s16 or .csv. A picture: .png. A table: .csv."),
    ] = None,
    frames: Annotated[
        int | None, Option(min=1, metavar="N", help="Frames in a .s16 file; else one sequence.")
    ] = None,
    language: Language = None,
) -> None:
    """Open a teaching stand. With --set, --json or --point, work it without a window."""
    from analyzer.labs.bench import Bench
    from analyzer.labs.table import stand_named

    if (point is None) != (output is None) or (frames and not point):
        raise BadInput("Give a test point and a file, as in --point composite -o signal.s16.")
    if not (listing or settings or as_json or point) and _opened_window(name, language):
        return
    if name is None:
        if settings or point:
            raise BadInput("Name the stand first; `vk2 lab --list` names them all.")
        _list_stands(as_json)
        return
    name = name.lower()
    bench = Bench(stand_named(name), dict(map(_setting, settings or [])))
    if listing:
        _describe(name, bench, as_json)
        return
    if point and output:
        _write(bench, _identifier(point), output, frames)
    if as_json:
        print(json.dumps(_figures_json(name, bench), indent=2, ensure_ascii=False))
    elif not point:
        _print_figures(bench)


def _opened_window(name: str | None, language: str | None) -> bool:
    from analyzer.cli.window import has_display, leave_threads, stored_settings
    from analyzer.labs.table import stand_named

    if name:
        stand_named(name.lower())  # A wrong name is refused before Qt loads.
    if not has_display():
        print(tr("There is no display for the window, so here is the text."), file=sys.stderr)
        return False
    from analyzer.gui.labs.window import run

    stored_settings(language)
    run(name and name.lower())
    leave_threads()
    return True


def _identifier(text: str) -> str:
    return text.strip().lower().replace("-", "_")


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise BadInput("--set {text} is not understood; write it as CONTROL=VALUE.", text=text)
    return _identifier(name), value


def _stand_json(name: str) -> dict[str, Any]:
    from analyzer.labs.table import stand_named

    stand = stand_named(name)
    parts = {"points": stand.points, "controls": stand.controls, "figures": stand.figures}
    return {"name": name, "title": tr(stand.title)} | {k: list(v) for k, v in parts.items()}


def _list_stands(as_json: bool) -> None:
    from analyzer.labs.table import STANDS, stand_named

    if as_json:
        print(json.dumps([_stand_json(name) for name in STANDS], indent=2, ensure_ascii=False))
        return
    for heading in dict.fromkeys(group for group, _ in STANDS.values()):
        print(tr(heading))
        for name in (name for name, (group, _) in STANDS.items() if group == heading):
            print(f"  {name:<22}{tr(stand_named(name).title)}")


def _describe(name: str, bench: "Bench", as_json: bool) -> None:
    stand = bench.stand
    if as_json:
        ranges = {n: c.to_json() | {"default": c.default} for n, c in stand.controls.items()}
        described = _stand_json(name) | {"task": tr(stand.task), "ranges": ranges}
        print(json.dumps([described], indent=2, ensure_ascii=False))
        return
    plain_console(100).print(f"{tr(stand.title)}\n\n{tr(stand.task)}\n")
    print(tr("Test points"))
    for point in stand.points.values():
        print(f"  {point.label:>3} {point.name:<22}{tr(point.title)}")
    print(tr("Controls"))
    for control in stand.controls.values():
        print(f"  {control.name:<26}{tr(control.title)}: {_range(control)}")


def _range(control: "Control") -> str:
    """What a control takes, and in brackets its default."""
    from analyzer.labs.controls import Choice, Number, Switch

    if isinstance(control, Switch):
        return f"on, off [{'on' if control.default else 'off'}]"
    if isinstance(control, Choice):
        files = tr("a signal, an image or a clip")
        return f"{files if control.takes_files else ', '.join(control.options)} [{control.default}]"
    span = f"{control.low:g} … {control.high:g}"
    if isinstance(control, Number):
        return f"{span} {tr(control.unit)}".strip() + f" [{control.default:g}]"
    return f"{span} [{','.join(f'{value:g}' for value in control.default)}]"


def _write(bench: "Bench", point: str, output: Path, frames: int | None) -> None:
    from analyzer.labs.export import write_point

    with progress_bar("Writing") as progress:
        warn(*write_point(bench, point, output, frames, progress))
    print(tr("Wrote {point} to {path}.", point=point, path=output), file=sys.stderr)


def _figures_json(name: str, bench: "Bench") -> dict[str, Any]:
    units = {name: figure.unit for name, figure in bench.stand.figures.items()}
    figures = {n: {"value": value, "unit": units[n]} for n, value in bench.figures().items()}
    return {"schema": 1, "name": name, "controls": bench.settings, "figures": figures}


def _print_figures(bench: "Bench") -> None:
    for name, value in bench.figures().items():
        figure = bench.stand.figures[name]
        print(f"{tr(figure.title)}: {figure.text(value)}")
