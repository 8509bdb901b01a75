"""`vk2 calibrate`."""

from typing import Annotated

import typer

from analyzer.cli.options import Json
from drivers.errors import BadInput


def _named(context: typer.Context, device: str) -> str:
    if not device:
        raise BadInput(
            "Name the card, as in `vk2 {info_name} usb` or `vk2 {info_name} sim:serial=12`; "
            "`vk2 devices` lists what is attached.",
            info_name=context.info_name,
        )
    return device


Card = Annotated[
    str, typer.Argument(help="The card: sim, sim:serial=12, usb or pcie.", callback=_named)
]
Yes = Annotated[
    bool, typer.Option("--yes", "-y", help="Take the default answers; on sim, ask nothing.")
]


def command(
    device: Card = "",
    yes: Yes = False,
    technician: Annotated[
        str | None, typer.Option(help="Who signs the profile; else your login name.")
    ] = None,
    reference: Annotated[
        bool | None,
        typer.Option(help="Use a levelled comb reference to tell the output from the inputs."),
    ] = None,
    listing: Annotated[
        bool, typer.Option("--list", help="Show the card's profiles, and calibrate nothing.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Measure a card's errors, and keep a profile that corrects them.

    You need a DC voltmeter that reads to 0.1 mV, a precision 75 Ω load and a short 75 Ω cable.
    To practise without them, calibrate sim:serial=12. Afterwards, run vk2 verify.
    """
    from analyzer.cli.terminal import list_profiles, run

    if listing:
        list_profiles(device, as_json)
    else:
        run(device, yes, technician, reference, as_json)
