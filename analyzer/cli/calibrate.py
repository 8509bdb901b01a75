"""`vk2 calibrate`."""

from typing import Annotated, Any

import typer

from analyzer.cli.options import Json, hertz
from drivers.errors import BadInput

Yes = Annotated[
    bool, typer.Option("--yes", "-y", help="Take the default answers; on sim, ask nothing.")
]


def require_named(device: str, command: str) -> None:
    if not device:
        raise BadInput(
            "Name the card, as in `vk2 {info_name} usb` or `vk2 {info_name} sim:serial=12`; "
            "`vk2 devices` lists what is attached.",
            info_name=command,
        )


def _of_a_capture(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Of a capture", **more)


def command(
    device: Annotated[
        str,
        typer.Argument(
            metavar="DEVICE|CAPTURE",
            help="A card, any other input, or a capture of `vk2 generate calibration`.",
            show_default=False,
        ),
    ] = "",
    output: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="The output that plays into the input.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="What --profile is to call it; a capture needs one.")
    ] = None,
    yes: Yes = False,
    technician: Annotated[
        str | None, typer.Option(help="Who signs the profile; else your login name.")
    ] = None,
    reference: Annotated[
        bool | None,
        typer.Option(help="Of a card: tell its output from its inputs with a levelled comb."),
    ] = None,
    voltmeter: Annotated[
        bool | None, typer.Option(help="Of a pair: take the level from a DC voltmeter.")
    ] = None,
    listing: Annotated[
        bool, typer.Option("--list", help="Show the profiles, and calibrate nothing.")
    ] = False,
    rate: Annotated[
        float | None, _of_a_capture("HZ", "Sample rate. Default: worked out.", parser=hertz)
    ] = None,
    dtype: Annotated[str | None, _of_a_capture("TYPE", "s16, u16, u8, s8 or f32.")] = None,
    mv_per_code: Annotated[float | None, _of_a_capture("X", "Nominal mV in one code.")] = None,
    channel: Annotated[str | None, _of_a_capture("N", "Channel or column.")] = None,
    as_json: Json = False,
) -> None:
    """Measure the errors of a card, or of any output and input, and keep a profile of them.

    A card needs a DC voltmeter that reads to 0.1 mV, a precision 75 Ω load and a short 75 Ω cable.
    To practise without them, calibrate sim:serial=12. Afterwards, run vk2 verify.
    """
    from analyzer.acquisition.sources import SourceSettings
    from analyzer.cli import named_profiles, terminal

    source = SourceSettings(device, rate, dtype, mv_per_code, channel)
    is_card = source.is_device and terminal.is_card(device) and not (output or name)
    if listing and not is_card:
        return named_profiles.list_profiles(name, as_json)
    require_named(device, "calibrate")
    if not source.is_device:
        _refuse(device, output=output, reference=reference, voltmeter=voltmeter)
        return named_profiles.from_capture(source, name, yes, technician, as_json)
    _refuse(device, rate=rate, dtype=dtype, mv_per_code=mv_per_code, channel=channel)
    if not is_card:
        _refuse(device, reference=reference)
        return named_profiles.from_pair(device, output, name, yes, technician, voltmeter, as_json)
    if voltmeter is False:
        raise BadInput("A card's own profile needs a voltmeter; without one, give a --name.")
    if listing:
        return terminal.list_profiles(device, as_json)
    return terminal.run(device, yes, technician, reference, as_json)


def _refuse(source: str, **options: object) -> None:
    for option in (name for name, value in options.items() if value):
        raise BadInput(
            "--{option} does not apply to calibrating {source}; leave it out.",
            option=option.replace("_", "-"),
            source=source,
        )
