"""An SSD1306, SSD1309 or SH1106 controller and its display memory."""

import random
from collections.abc import Callable

from PIL import Image

WIDTH, PAGES = 128, 8
SHARED_ARGUMENTS = {0x81: 1, 0xA8: 1, 0xAD: 1, 0xD3: 1, 0xD5: 1, 0xD9: 1, 0xDA: 1, 0xDB: 1}
SSD_ARGUMENTS = SHARED_ARGUMENTS | {0x20: 1, 0x21: 2, 0x22: 2, 0x8D: 1}


class EmulatedOled:
    """A display controller on I²C or SPI, whose memory can be read back as a picture."""

    def __init__(self, chip: str, is_data: Callable[[], bool] = bool) -> None:
        """Make a controller that is switched off. `is_data` reads the data/command pin of an SPI module."""
        self.frames = 0
        """How often the last byte of the glass has been written, as it is by every whole frame."""
        self.is_dead = False
        """A dead module on I²C gives no acknowledgement. One on SPI cannot tell the rig."""
        self._is_data = is_data
        self._arguments = SHARED_ARGUMENTS if chip == "sh1106" else SSD_ARGUMENTS
        self._margin = 2 if chip == "sh1106" else 0
        self._memory = [bytearray(WIDTH + 2 * self._margin) for _ in range(PAGES)]
        self._page = self._column = 0
        self._contrast = 0x7F
        self._is_on = self._wraps = False
        self._needs_pump = chip == "ssd1306"
        self._is_pumping = False
        self.resets = 0

    def reset(self) -> None:
        """Reset as after a dip in the supply: switched off, with the settings of power-on and rubbish in memory."""
        self.resets += 1
        self._contrast, self._is_on, self._wraps, self._is_pumping = 0x7F, False, False, False
        self._memory = [bytearray(random.Random(page).randbytes(len(row))) for page, row in enumerate(self._memory)]

    @property
    def brightness(self) -> float:
        return self._contrast / 255 * (self._is_on and (self._is_pumping or not self._needs_pump))

    def frame(self) -> Image.Image:
        columns = bytearray(WIDTH * PAGES)
        for page, row in enumerate(self._memory):
            columns[page::PAGES] = row[self._margin : self._margin + WIDTH]
        # Each byte is eight pixels of one column, lowest bit at the top.
        image = Image.frombytes("1", (8 * PAGES, WIDTH), bytes(columns), "raw", "1;R")
        return image.transpose(Image.Transpose.TRANSPOSE)

    def write(self, data: bytes) -> None:
        if self.is_dead:
            raise OSError("no acknowledgement")
        (self._store if data[0] & 0x40 else self._obey)(data[1:])

    def read(self, register: int, count: int) -> bytes:
        return bytes([0 if self._is_on else 0x40]) * count

    def transfer(self, data: bytes) -> bytes:
        (self._store if self._is_data() else self._obey)(data)
        return bytes(len(data))

    def _obey(self, codes: bytes) -> None:
        while codes:
            code, count = codes[0], self._arguments.get(codes[0], 0)
            argument, codes = codes[1] if count else 0, codes[1 + count :]
            if code < 0x10:
                self._column = self._column & 0xF0 | code
            elif code < 0x20:
                self._column = self._column & 0x0F | (code & 0x0F) << 4
            elif code == 0x20 and count:
                self._wraps = argument == 0
            elif code == 0x21 and count:
                self._column = argument
            elif (code == 0x22 and count) or code >> 3 == 0x16:
                self._page = (argument if count else code) & 7
            elif code == 0x8D and count:
                self._is_pumping = bool(argument & 0x04)
            elif code == 0x81:
                self._contrast = argument
            elif code >> 1 == 0x57:
                self._is_on = bool(code & 1)

    def _store(self, data: bytes) -> None:
        margin = self._margin
        while data:
            row, start = self._memory[self._page], self._column
            piece, data = data[: max(0, len(row) - start)], data[max(1, len(row) - start) :]
            self._column = end = start + len(piece)
            row[start:end] = piece
            if self._page == PAGES - 1 and start < margin + WIDTH <= end:
                self.frames += 1
            if end >= len(row):
                self._column, self._page = 0, (self._page + self._wraps) % PAGES
