"""`vk2 verify`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.calibrate import Card, Yes
from analyzer.cli.options import Json
from analyzer.cli.output import plain_console
from analyzer.support.language import tr
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.verification.results import Check, Verification


def command(
    device: Card = "",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The certificate; else beside the profiles."
        ),
    ] = None,
    yes: Yes = False,
    technician: Annotated[
        str | None, typer.Option(help="Who signs the certificate; else your login name.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Only the selected input, and no voltmeter.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Check a card against its limits of error, and write a certificate. Exit 1 if it fails."""
    from analyzer.reports.certificate import certificate, usual_path

    if output:
        _require_writable(output)
    verification = _verify(device, yes, technician, quick, beside_profiles=not output)
    path = output or usual_path(verification)
    try:
        certificate(verification).save(path)
    except BadInput:  # the figures took a technician's time, so they are shown all the same
        _show(verification, None, as_json)
        raise
    _show(verification, path, as_json)
    if not verification.passed:
        print(f"Check the cable, run `vk2 calibrate {device}`, and verify again.", file=sys.stderr)
        raise typer.Exit(1)


def _require_writable(path: Path) -> None:
    from tempfile import TemporaryFile

    if path.suffix.lower() != ".pdf" or path.is_dir():
        raise BadInput(
            "The certificate is a PDF; give a file name that ends in .pdf, not {path}.", path=path
        )
    try:
        TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise BadInput(
            "Cannot write {path}: {why}. Choose another folder.", path=path, why=error.strerror
        ) from None


def _verify(
    device: str, yes: bool, technician: str | None, quick: bool, beside_profiles: bool
) -> "Verification":
    from analyzer.cli.terminal import Terminal
    from analyzer.verification.procedure import CANCELLED, verification_hookups, verify
    from calibration import calibrated
    from calibration.operators import Cancelled
    from calibration.procedure import card_of
    from calibration.shelf import make_folder
    from drivers.registry import open_device

    with calibrated(open_device(device)) as card:
        capture, simulated = card_of(card.raw)[0], card.bench is not None
        serial = str(capture.stream.serial)
        if beside_profiles:
            make_folder(serial)
        attended = bool(sys.stdin and sys.stdin.isatty())
        # One cable, which --yes vouches for, is all that a quick run needs.
        terminal = Terminal(yes or (simulated and not attended), simulated, wired=quick)
        terminal.steps = verification_hookups(capture.input, quick)
        terminal.greet(tr("Verifying card {serial}", serial=serial))
        try:
            return verify(card, terminal, terminal.technician(technician), quick)
        except KeyboardInterrupt:
            raise Cancelled(CANCELLED) from None


def _show(verification: "Verification", path: Path | None, as_json: bool) -> None:
    from rich.table import Column, Table
    from rich.text import Text

    v = verification
    if as_json:
        fields = v.to_json() | {"certificate": str(path) if path else None}
        print(json.dumps(fields, indent=1, allow_nan=False))
        return

    def cells(check: "Check") -> tuple[str, str, Text]:
        verdict = Text("pass", "green") if check.passed else Text("FAIL", "bold red")
        return check.error_text, f"±{check.limit:.2f}", verdict

    console = plain_console()
    console.print(f"Card {v.serial}{', SIMULATED' if v.simulated else ''}", style="bold")
    console.print(tr(v.status.sentence))
    titles = ["No.", "Worst error of", "As found", "Limit", ""]
    if both := v.found is not v.left:
        console.print(f"As found: {v.found.correction}. As left: {v.left.correction}.")
        titles += ["As left", "Limit", ""]
    columns = (Column(t, justify="left" if n == 1 else "right") for n, t in enumerate(titles))
    table = Table(*columns, box=None, padding=(0, 1, 0, 0))
    for number, title, found, left in v.summary():
        table.add_row(number, title, *cells(found), *(cells(left) if both else ()))
    console.print(table)
    word, style = ("PASS", "bold green") if v.passed else ("FAIL", "bold red")
    console.print(f"{word}. {v.sentence}", style=style)
    if path:
        print(f"Saved as {path}")
