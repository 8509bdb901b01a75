"""Draw docs/images/gallery.png: every built-in signal, from the generator's previews."""

from importlib.resources import files
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from analyzer.generator import SIGNALS, SignalSettings, preview

COLUMNS, WIDTH, HEIGHT, GAP, LABEL = 8, 144, 108, 10, 22


def main() -> None:
    names = [name for name, signal in SIGNALS.items() if "path" not in signal.options]
    across, down = WIDTH + GAP, HEIGHT + LABEL + GAP
    size = (COLUMNS * across + GAP, -(-len(names) // COLUMNS) * down + GAP)
    sheet = Image.new("RGB", size, "#262a31")
    source = files("font_source_sans_pro") / "files" / "SourceSansPro-Semibold.ttf"
    font, pen = ImageFont.truetype(str(source), 15), ImageDraw.Draw(sheet)
    for index, name in enumerate(names):
        standard = "pal" if 625 in SIGNALS[name].rasters else "ntsc"
        picture = preview(SignalSettings(signal=name, standard=standard), WIDTH, HEIGHT)
        left, top = GAP + index % COLUMNS * across, GAP + index // COLUMNS * down
        sheet.paste(Image.fromarray(picture), (left, top))
        pen.text((left, top + HEIGHT + 2), name, "#e6e8eb", font)
    path = Path(__file__).parents[1] / "docs" / "images" / "gallery.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet.save(path, optimize=True)


if __name__ == "__main__":
    main()
