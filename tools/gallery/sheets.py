"""Pictures of screens, enlarged, and side by side."""

from collections.abc import Iterator, Mapping, Sequence

from PIL import Image, ImageDraw, ImageFont

from firmware.panel.canvas import HEIGHT, WIDTH
from tools.gallery.album import Shot

PAPER, GLASS, LIGHT = range(3)
PALETTE = (255, 255, 255, 8, 12, 20, 190, 232, 255)
BEZEL, GAP = 3, 4
"""In the display's pixels, like `CAPTION`."""
CAPTION = 7


def pictures(shots: Mapping[str, Shot], language: str) -> Iterator[tuple[str, Image.Image]]:
    """Each page by its name. Those that scrolling brings up end in `.p2` and so on."""
    for name, shot in shots.items():
        for number, page in enumerate(shot.pages(language), 1):
            yield name if number == 1 else f"{name}.p{number}", page


def enlarged(image: Image.Image, scale: int) -> Image.Image:
    return image.resize((image.width * scale, image.height * scale), Image.Resampling.NEAREST)


def sheet(pages: Sequence[Image.Image], columns: int, scale: int, captions: Sequence[str] = ()) -> Image.Image:
    """Lay out pictures of the display in rows. The paper between them is transparent, unless it has captions on it."""
    width, height = WIDTH + 2 * BEZEL, HEIGHT + 2 * BEZEL
    across, down = width + GAP, height + GAP + CAPTION * bool(captions)
    rows = -(-len(pages) // columns)
    image = Image.new("P", ((min(columns, len(pages)) * across - GAP) * scale, (rows * down - GAP) * scale), PAPER)
    image.putpalette(PALETTE)
    if not captions:
        image.info["transparency"] = PAPER
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(6 * scale)
    for index, page in enumerate(pages):
        x, y = index % columns * across * scale, index // columns * down * scale
        draw.rounded_rectangle((x, y, x + width * scale - 1, y + height * scale - 1), BEZEL * scale, GLASS)
        draw.bitmap((x + BEZEL * scale, y + BEZEL * scale), enlarged(page, scale), LIGHT)
        if captions:
            draw.text((x, y + height * scale), captions[index], GLASS, font)
    return image
