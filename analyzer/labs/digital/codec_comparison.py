"""Five codecs on one clip, scored as `vk2 check` scores a file."""

import numpy as np

from analyzer.digital import quality
from analyzer.digital.moving import MovingChecker
from analyzer.digital.rasters import Planes
from analyzer.digital.results import CheckResult
from analyzer.digital.signals import SIGNALS, SentSignal
from analyzer.labs.controls import Choice, Number
from analyzer.labs.digital import coders
from analyzer.labs.digital.coders import COARSEST, GROUP, Coded, Coding
from analyzer.labs.digital.pictures import (
    GRADE,
    PEAK,
    PSNR,
    difference,
    grade,
    picture_controls,
    rgb_frame,
)
from analyzer.labs.probes import Chart, Curve, Picture, Table
from analyzer.labs.sources import ASPECT
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

_CODECS = {
    "dv": "DV",
    "mjpeg": "M-JPEG",
    "jpeg2000": "JPEG 2000",
    "mpeg2": "MPEG-2",
    "mpeg4": "MPEG-4",
}
_KINDS = {"I": phrase("I picture"), "P": phrase("P picture"), "B": phrase("B picture")}
_DV_RATE = 28_800  # In kbit/s, with the sound and the subcode that its frames have room for.
_SOURCE_RATE = 720 * 576 * 16 * coders.FRAME_RATE / 1000  # The picture alone, in 8-bit 4:2:2.
# A camera's noise at 39 dB, in rms levels. Without it the drawn town is too easy to predict.
_GRAIN = 2.5
_CHECKED = 4  # The full check reads so many frames, which include an I, a P and a B picture.
_SERIES = (
    ("", Coding("dv")),
    (phrase("As large as DV"), Coding("mjpeg", _DV_RATE, chroma="422")),
    ("4:2:2", Coding("mjpeg", hold="scale", chroma="422")),
    ("4:2:0", Coding("mjpeg", hold="scale")),
    *(("", Coding("jpeg2000", rate, chroma="422")) for rate in (7600, 3800)),
    (phrase("Constant rate"), Coding("mpeg2", 7600, "constant")),
    *(("IPB", Coding("mpeg2", rate)) for rate in (7600, 3800, 1900)),
    *((kinds.upper(), Coding("mpeg2", 1900, pictures=kinds)) for kinds in ("ip", "i")),
    *(("IPB", Coding("mpeg4", rate)) for rate in (3800, 1900, 950)),
)


def _shoot(source: str, source_frame: int) -> Outputs:
    numbers = range(source_frame, source_frame + GROUP)
    if source in SIGNALS and SIGNALS[source].moves:
        card = SentSignal(source, 576, 8, "422")
        return {"clip": [card.picture(number) for number in numbers], "card": card}
    clip = [coders.from_rgb(rgb_frame(source, number)) for number in numbers]
    if source == "town":
        noise = np.random.default_rng(0).standard_normal(clip[0][0].shape, np.float32)
        grain = np.rint(_GRAIN * noise).astype(np.int16)
        for number, (luma, *chroma) in enumerate(clip):
            noisy = luma + np.roll(grain, 37 * number, axis=0)  # Too far for a coder to follow.
            clip[number] = (noisy.astype(np.uint8), *chroma)
    return {"clip": clip, "card": None}


def _code(
    clip: list[Planes], codec: str, hold: str, rate: int, scale: int, pictures: str, chroma: str
) -> Outputs:
    coded = coders.through(clip, Coding(codec, rate, hold, scale, pictures, chroma))
    kinds, sizes = np.array(list(coded.kinds)), np.array(coded.sizes) / 1000
    of_kind = {kind: np.flatnonzero(kinds == kind) for kind in dict.fromkeys(coded.kinds)}
    shares = {kind: sizes[at].mean() / sizes[of_kind["I"]].mean() for kind, at in of_kind.items()}
    curves = [Curve(_KINDS[kind], at, sizes[at], "bars") for kind, at in of_kind.items()]
    return {
        "coded": coded,
        "frame_sizes": Chart(phrase("Frame"), phrase("Size, kB"), curves),
        "real_rate": coded.rate,
        "ratio": _SOURCE_RATE / coded.rate,
        "p_share": shares.get("P"),
        "b_share": shares.get("B"),
    }


def _show(clip: list[Planes], coded: Coded, shown_frame: int) -> Outputs:
    number = min(shown_frame, len(coded.frames) - 1)
    sent, received = clip[number], coded.frames[number]
    return {
        "before": Picture(coders.to_rgb(sent), ASPECT),
        "after": Picture(coders.to_rgb(received), ASPECT),
        "error": difference(received[0].astype(np.float32), sent[0]),
    }


def _score(clip: list[Planes], coded: Coded) -> Outputs:
    """PSNR is of all the luma. SSIM and blockiness are of the last frame's."""
    squares = []
    for sent, received in zip(clip, coded.frames, strict=False):
        error = np.subtract(received[0], sent[0], dtype=np.float32)
        squares.append(np.mean(error**2))
    psnr = quality.psnr(float(np.mean(squares)), PEAK)
    return {
        "psnr": psnr,
        "ssim": float(quality.ssim_rows(sent[0], received[0]).mean()),
        "blockiness": quality.blockiness(quality.error_steps(error)),
        "grade": grade(psnr),
    }


def _checked(card: SentSignal, coded: Coded) -> CheckResult:
    checker = MovingChecker(card, coded.layout, "")
    for planes in coded.frames[:_CHECKED]:
        checker.add(planes)
    return checker.result()


def _check(card: SentSignal | None, coded: Coded) -> Outputs:
    lines = [phrase("Choose a moving card as the source, and its faults are named here.")]
    if card:
        result = _checked(card, coded)
        lines = [result.summary, *(finding.message for finding in result.findings)]
    return {"findings": Table((phrase("Findings"),), [(line,) for line in lines])}


def _run_series(clip: list[Planes], card: SentSignal | None) -> Outputs:
    rows, points = [], []
    for remark, coding in _SERIES:
        coded = coders.through(clip, coding)
        score, ratio = _score(clip, coded), _SOURCE_RATE / coded.rate
        faults = dict.fromkeys(f.kind for f in _checked(card, coded).findings) if card else ()
        size = np.mean(coded.sizes) * GROUP / 1000
        numbers = round(coded.rate), round(size), round(ratio, 1), round(score["psnr"], 1)
        scores = score["grade"], round(score["blockiness"], 1)
        rows.append(
            (_CODECS[coding.codec], remark, coding.rate or "", *numbers, *scores, ", ".join(faults))
        )
        points.append((coding, ratio, score["grade"]))
    headings = (
        *(phrase("Codec"), "", phrase("Asked"), phrase("kbit/s"), phrase("kB"), phrase("Ratio")),
        *(
            phrase("PSNR, dB"),
            phrase("Grade"),
            phrase("Blockiness"),
            phrase("Faults") if card else "",
        ),
    )
    curves = []
    for codec, title in _CODECS.items():
        own = sorted((r, g) for c, r, g in points if c.codec == codec and c.pictures == "ipb")
        ratios, grades = zip(*own, strict=True)
        curves.append(Curve(title, ratios, grades, "line and dots"))
    chart = Chart(phrase("Compression ratio"), phrase("Grade"), curves)
    return {"series": Table(headings, rows), "grades": chart}


STAND = Stand(
    "Comparing codecs",
    "For each codec, lower the rate until you see faults, name them and grade the picture from 1 "
    "to 5. Compare the sizes of I, P and B pictures at one scale. Then open the whole series, "
    "which takes some seconds, and set its grades against yours. Repeat with the moving card.",
    (
        Stage("Camera", _shoot, controls=picture_controls("town"), passes=("clip", "card")),
        Stage(
            "Coder",
            _code,
            (Point("frame_sizes", "Size of each frame"),),
            (
                Choice("codec", "Codec", "mpeg2", _CODECS),
                Choice(
                    "hold",
                    "Hold",
                    "mean",
                    {"mean": "Mean rate", "constant": "Constant rate", "scale": "Quantiser scale"},
                ),
                Number("rate", "Bit rate", 1900, 500, 30_000, 50, "kbit/s", logarithmic=True),
                Number("scale", "Quantiser scale", 3, 1, COARSEST, 1, acts_with={"hold": "scale"}),
                Choice("pictures", "Pictures", "ipb", {"ipb": "IPB", "ip": "IP", "i": "I"}),
                Choice("chroma", "Chroma format", "420", {"420": "4:2:0", "422": "4:2:2"}),
            ),
            (
                Figure("real_rate", "Rate reached", "kbit/s", 0),
                Figure("ratio", "Compression ratio", "", 1),
                Figure("p_share", "Size of P against I"),
                Figure("b_share", "Size of B against I"),
            ),
            ("coded",),
        ),
        Stage(
            "Decoder",
            _show,
            (Point("after", "Result"), Point("error", "Error, × 4")),
            (Number("shown_frame", "Frame shown", 4, 0, GROUP - 1, 1),),
            passes=("before",),
        ),
        Stage(
            "Score",
            _score,
            figures=(
                PSNR,
                Figure("ssim", "SSIM", "", 3),
                Figure("blockiness", "Blockiness", "", 1),
                GRADE,
            ),
        ),
        Stage("Check", _check, (Point("findings", "Findings"),)),
        Stage(
            "Whole series",
            _run_series,
            (Point("series", "Table of all codecs"), Point("grades", "Grade against ratio")),
        ),
    ),
    opens_at="frame_sizes",
)
