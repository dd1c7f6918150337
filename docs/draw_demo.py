"""Draw the README's picture from the demo: `python -m docs.draw_demo results`."""

import sys
from io import BytesIO
from pathlib import Path

from PIL import Image

import prfmeg

_WIDTH_PX = 1000


def draw(output_dir: str) -> Image.Image:
    """Stack three of a subject's figures, at one width."""
    results, rows = prfmeg.read_results(output_dir, "01"), []
    for kind in "prfmaps", "ssveffit", "erflatencies":
        figure = results.plot(kind)
        figure.savefig(png := BytesIO(), format="png", dpi=_WIDTH_PX / figure.get_figwidth())
        rows.append(Image.open(png))
    rows[0] = rows[0].crop((0, 0, _WIDTH_PX, int(0.51 * rows[0].height)))  # Angle and eccentricity
    picture, top = Image.new("RGB", (_WIDTH_PX, sum(row.height for row in rows)), "white"), 0
    for row in rows:
        picture.paste(row, (0, top))
        top += row.height
    return picture


if __name__ == "__main__":
    draw(sys.argv[1]).save(Path(__file__).with_name("images") / "demo.png", optimize=True)
