import random

import pytest
from PIL import Image

from tests.board.rigs import bench_of, edited, virtual


@pytest.mark.parametrize("chip", ["ssd1306", "ssd1309", "sh1106"])
@pytest.mark.parametrize("board", ["master-meter", "full"], ids=["spi", "i2c"])
@virtual
async def test_the_glass_is_right_after_every_small_change(tmp_path, board, chip):
    bench = bench_of(edited(tmp_path, board, ('^chip = "s[sh].*', f'chip = "{chip}"')))
    picture, chance = Image.new("1", (128, 64)), random.Random(2)
    corners = [[(x, y)] for x in (0, 127) for y in (0, 63)]
    scattered = [[(chance.randrange(128), chance.randrange(64)) for _ in range(count)] for count in range(40)]
    for pixels in [[], *corners, *scattered]:
        for pixel in pixels:
            picture.putpixel(pixel, 0 if picture.getpixel(pixel) else 255)
        bench.hardware.display.show(picture)
        assert bench.frame().tobytes() == picture.tobytes()


@virtual
async def test_one_pixel_costs_one_byte_and_its_address():
    bench, picture, sent = bench_of("full"), Image.new("1", (128, 64)), []
    bench.hardware.display.show(picture)
    bench.chips.oled.write = sent.append
    picture.putpixel((30, 17), 255)
    bench.hardware.display.show(picture)
    assert sent == [bytes((0x00, 0xB2, 0x00, 0x12)), bytes((0x40, 0b10))]  # page 2, and the SH1106's column 32
