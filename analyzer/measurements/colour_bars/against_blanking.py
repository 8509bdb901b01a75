"""Whether colour bars are faulty while the test lines in field blanking are clean."""

from analyzer.measurements.colour_bars.table import ColourBars
from analyzer.measurements.result import Result
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr

_YELLOW_LESS_BLUE = 0.886 - 0.114  # luma, over the span of R', G' and B'
_CYAN_PP = 2 * 0.6323  # chroma, likewise
_CLEAN = 2  # %. Test lines this good cannot explain bars that are out by the amounts below.
_LUMA_OUT, _CHROMA_OUT = 5, 10  # %
_FOR_LUMA = ("bar_amplitude", "luma_nonlinearity", "bar_tilt", "k_factor")
_FOR_CHROMA = (*_FOR_LUMA, "chroma_luma_gain", "diff_gain")


def bars_disagreement(result: Result, bars: ColourBars | None) -> tuple[str, ...]:
    """A warning, or none."""
    if not bars or not bars.kind.usual:
        return ()
    kind, white_mv = bars.kind, STANDARDS[result.standard].raster.white_mv
    span_mv = (white_mv - kind.setup_mv) * (kind.high - kind.low)
    yellow, blue, cyan = (bars.bars[name] for name in ("yellow", "blue", "cyan"))
    # An error that the test lines share, such as the digitizer's own gain, is no disagreement.
    luma_due, chroma_due = _percent(result, "bar_amplitude"), _percent(result, "chroma_luma_gain")
    errors = []
    if _clean(result, _FOR_LUMA) and yellow["luma"].value and blue["luma"].value:
        luma = 100 * (
            (yellow["luma"].value - blue["luma"].value) / (_YELLOW_LESS_BLUE * span_mv) - 1
        )
        if abs(luma - luma_due) > _LUMA_OUT:
            errors.append(
                tr("their luma is out by {error:+.0f} %, unlike bar_amplitude", error=luma)
            )
    if _clean(result, _FOR_CHROMA) and "phase" in cyan and cyan["amplitude"].value:
        chroma = 100 * (cyan["amplitude"].value / (_CYAN_PP * span_mv) - 1)
        if abs(chroma - luma_due - chroma_due) > _CHROMA_OUT:
            errors.append(
                tr("their chroma is out by {error:+.0f} %, unlike chroma_luma_gain", error=chroma)
            )
    if not errors:
        return ()
    warning = tr(
        "The test lines in field blanking are clean, but the colour bars disagree: {errors}. "
        "Something may have inserted clean lines.",
        errors="; ".join(errors),
    )
    return (warning,)


def _percent(result: Result, name: str) -> float:
    return result[name].value or 0.0


def _clean(result: Result, names: tuple[str, ...]) -> bool:
    """Whether each of these readings is of one line, and is surely small."""
    return all(
        reading.value is not None
        and reading.evidence
        and len(reading.evidence.lines) == 1
        and abs(reading.value) < _CLEAN + (reading.uncertainty or 0) < 3 * _CLEAN
        for reading in map(result.readings.__getitem__, names)
    )
