"""`vk2 verify`."""

import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.calibrate import Yes, require_named
from analyzer.cli.options import Json
from analyzer.cli.output import plain_console
from analyzer.support.language import phrase, tr
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.verification.results import Check, Verification


def command(
    device: Annotated[
        str, typer.Argument(help="A card such as sim:serial=12 or usb, or any other input.")
    ] = "",
    file: Annotated[
        str | None,
        typer.Option("-o", metavar="FILE", help="The certificate. Default: beside the profiles."),
    ] = None,
    file_or_player: Annotated[
        str | None,
        typer.Option("--output", metavar="FILE|DEVICE", help="As -o; or the output of a pair."),
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a pair: this profile, not its newest.")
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
    """Check a card or a pair against the limits of error, and write a certificate.

    Exit 1 if it fails.
    """
    from analyzer.cli.terminal import is_card
    from analyzer.reports.certificate import certificate, usual_path

    require_named(device, "verify")
    output, player = _certificate_and_player([each for each in (file_or_player, file) if each])
    if output:
        _require_writable(output)
    if is_card(device) and not (player or profile):
        verification = _verify(device, yes, technician, quick, beside_profiles=not output)
    elif quick:
        raise BadInput("--quick is for a card; leave it out for a pair.")
    else:
        verification = _verify_pair(device, player, profile, yes, technician)
    path = output or usual_path(verification)
    try:
        certificate(verification).save(path)
    except BadInput:  # the figures took a technician's time, so they are shown all the same
        _show(verification, None, as_json)
        raise
    _show(verification, path, as_json)
    if not verification.passed:
        devices = shlex.join([device, *(["--output", player] if player else [])])
        advice = phrase("Check the cable, run `vk2 calibrate {devices}`, and verify again.")
        print(tr(advice, devices=devices), file=sys.stderr)
        raise typer.Exit(1)


def _certificate_and_player(outputs: list[str]) -> tuple[Path | None, str | None]:
    """--output names a file here, as it always has, and a device as it does in other commands."""
    from drivers.registry import is_device

    players = [each for each in outputs if is_device(each)]
    files = [each for each in outputs if not is_device(each)]
    return Path(files[-1]) if files else None, players[-1] if players else None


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


def _verify_pair(
    device: str, player: str | None, profile: str | None, yes: bool, technician: str | None
) -> "Verification":
    from analyzer.acquisition.loop_calibration import open_pair
    from analyzer.cli.terminal import Terminal
    from analyzer.verification.pair import STEPS, verify_pair
    from analyzer.verification.procedure import CANCELLED
    from calibration.operators import Cancelled

    with open_pair(device, player) as pair:
        terminal = Terminal(yes, pair.capture.stream.simulated, wired=True)
        terminal.steps = STEPS
        terminal.greet(tr("Verifying the output and the input together"))
        try:
            return verify_pair(pair, terminal, terminal.technician(technician), profile)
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
    subject = f"{'Pair' if v.pair else 'Card'} {v.serial}"
    console.print(f"{subject}, SIMULATED" if v.simulated else subject, style="bold")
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
    if v.omissions:
        console.print(v.omissions)
    word, style = ("PASS", "bold green") if v.passed else ("FAIL", "bold red")
    console.print(f"{word}. {v.sentence}", style=style)
    if path:
        print(f"Saved as {path}")
