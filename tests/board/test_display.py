import gc
import random
import weakref

import luma.oled.device
import pytest
from PIL import Image

from hal.drivers.oled import Oled
from hal.text import Problem
from tests.board.rigs import bench_of, edited, virtual

PICTURE = Image.frombytes("1", (128, 64), random.Random(1).randbytes(1024))
each_chip = pytest.mark.parametrize("chip", ["ssd1306", "ssd1309", "sh1106"])


class Wire(list):
    def __bool__(self):
        """Given a false interface, luma opens the real bus."""
        return True

    def reset(self):
        pass

    cleanup = reset

    def command(self, *codes):
        self.extend(("command", code) for code in codes)

    def data(self, data):
        self.extend(("data", byte) for byte in data)


@each_chip
@pytest.mark.parametrize("upside_down", [False, True])
def test_a_frame_is_byte_for_byte_what_luma_would_send(chip, upside_down):
    ours, theirs = Wire(), Wire()
    Oled(ours, chip, upside_down=upside_down).show(PICTURE)
    getattr(luma.oled.device, chip)(theirs, rotate=2 * upside_down).display(PICTURE)
    assert ours[1:] == theirs


@each_chip
@pytest.mark.parametrize("board", ["master-meter", "full"], ids=["spi", "i2c"])
@virtual
async def test_the_panel_shows_the_frame_and_is_not_sent_it_twice(tmp_path, board, chip):
    bench = bench_of(edited(tmp_path, board, ('^chip = "s[sh].*', f'chip = "{chip}"')))
    bench.hardware.display.show(PICTURE)
    frames = bench.frames
    bench.hardware.display.show(PICTURE.copy())
    assert (bench.frame().tobytes(), bench.frames) == (PICTURE.tobytes(), frames)
    bench.hardware.display.show(PICTURE.rotate(180))
    assert (bench.frame().tobytes(), bench.frames) == (PICTURE.rotate(180).tobytes(), frames + 1)


@virtual
async def test_no_transfer_holds_the_i2c_bus_for_a_millisecond():
    bench = bench_of("bare-panel")
    lengths = []
    bench.chips.oled.write = lambda data: lengths.append(len(data))
    bench.hardware.display.show(PICTURE)
    assert sum(lengths) > 1024
    assert (max(lengths) + 1) * 9 / 400e3 < 1e-3


@virtual
async def test_brightness_runs_from_off_to_full():
    bench = bench_of()
    for share in (0.2, 0, 1):
        bench.hardware.display.set_brightness(share)
        assert bench.brightness == pytest.approx(share, abs=0.002)


@virtual
async def test_a_panel_that_returns_is_started_and_drawn_again():
    bench = bench_of("bare-panel")
    bench.hardware.display.show(PICTURE)
    del bench.i2c.chips[0x3C]
    with pytest.raises(Problem):
        bench.hardware.display.set_brightness(1)
    bench.i2c.chips[0x3C] = fresh = type(bench.chips.oled)("ssd1306")
    bench.hardware.display.show(PICTURE)
    assert fresh.frame().tobytes() == PICTURE.tobytes()
    assert fresh.brightness > 0


@virtual
async def test_a_closed_bench_is_not_kept_alive_by_luma():
    bench = bench_of()
    bench.hardware.display.show(PICTURE)
    bench.close()
    world = weakref.ref(bench.world)
    del bench
    gc.collect()
    assert world() is None


@pytest.mark.parametrize("board", ["bare-panel", "full"])
@virtual
async def test_a_frame_that_gave_way_is_finished_by_the_next(board):
    bench = bench_of(board)
    display, news = bench.hardware.display, iter([False, False, True])
    blank, white = (Image.new("1", PICTURE.size, colour) for colour in (0, 1))
    display.show(blank)
    assert not display.show_until(white, lambda: next(news))
    assert bench.frame().convert("L").histogram()[255] == 2 * 8 * 128
    assert display.show_until(blank, lambda: False)
    assert bench.frame().getbbox() is None
