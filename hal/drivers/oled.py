"""128×64 OLED panels. luma.oled starts and commands the controller; Pillow packs the frame."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from PIL import Image

from hal.drivers.buses import I2cBus, SpiDevice
from hal.parts import Switch
from hal.text import Problem, Text

SPI_MODE, SPI_HZ = 0, 4_000_000  # The SH1106's limit; a page then holds the bus for 0.26 ms.
I2C_BLOCK = 32  # 0.8 ms at 400 kHz. A whole frame would keep a converter off the bus for 23 ms.
PAGES = 8
WHOLE_WINDOW = (0x21, 0, 127, 0x22, 0, PAGES - 1)
NO_OPERATION, DISPLAY_OFF = 0xE3, 0xAE
RESET_S = 1e-4


class I2cWire:
    """luma's serial interface, on a shared I²C bus."""

    def __init__(self, bus: I2cBus, address: int) -> None:
        self._bus, self._address = bus, address

    def reset(self) -> None:
        """An I²C module resets itself at power-on."""

    def command(self, *codes: int) -> None:
        self._bus.write(self._address, bytes((0x00, *codes)))

    def data(self, data: Sequence[int]) -> None:
        for start in range(0, len(data), I2C_BLOCK):
            self._bus.write(self._address, b"\x40" + bytes(data[start : start + I2C_BLOCK]))


class SpiWire:
    """luma's serial interface, on SPI with a data/command pin."""

    def __init__(self, device: SpiDevice, data_command: Switch, not_reset: Switch) -> None:
        self._device, self._data_command, self._not_reset = device, data_command, not_reset

    def reset(self) -> None:
        for level in (False, True):
            self._not_reset.set(level)
            time.sleep(RESET_S)

    def command(self, *codes: int) -> None:
        self._data_command.set(False)
        self._device.transfer(bytes(codes))

    def data(self, data: Sequence[int]) -> None:
        self._data_command.set(True)
        self._device.transfer(bytes(data))


class _Recorder:
    """A wire that keeps the first command that luma sends, which is the whole of the controller's set-up."""

    def __init__(self, wire: I2cWire | SpiWire) -> None:
        self._wire, self.data = wire, wire.data
        self.set_up: tuple[int, ...] = ()

    def command(self, *codes: int) -> None:
        self.set_up = self.set_up or codes
        self._wire.command(*codes)


class Oled:
    """An OLED panel as a `Display`.

    The controller is started at first use, and again after any failure, which raises `Problem`.
    """

    def __init__(self, wire: I2cWire | SpiWire, chip: str, *, upside_down: bool = False) -> None:
        self._wire, self._chip = wire, chip
        # A quarter turn makes each column a row, whose bytes are then the controller's pages, bottom page first.
        self._turn = Image.Transpose.ROTATE_90 if upside_down else Image.Transpose.ROTATE_270
        self._lock = threading.Lock()
        self._device: Any = None
        self._shown: list[bytes] = []
        self._set_up: tuple[int, ...] = ()
        self._share = 0.5
        self._renewed_page = -1

    def show(self, frame: Image.Image) -> None:
        """Show a frame.

        Only what has changed is sent: on I²C a whole frame would keep the answer to a key waiting for 25 ms.
        """
        self.show_until(frame, lambda: False)

    def show_until(self, frame: Image.Image, is_outdated: Callable[[], bool]) -> bool:
        """Show a frame page by page, and give up as soon as it `is_outdated`. True if all of it shows."""
        columns = (frame if frame.mode == "1" else frame.convert("1")).transpose(self._turn).tobytes()
        pages = [columns[PAGES - 1 - page :: PAGES] for page in range(PAGES)]
        with self._controller() as device:
            for page, row in enumerate(pages):
                start, end = _changed(row, self._shown[page]) if self._shown else (0, len(row))
                if start == end:
                    continue
                if self._shown and is_outdated():
                    self._shown[:page] = pages[:page]
                    return False
                if self._shown or self._chip == "sh1106":
                    self._point(device, page, start, end)
                elif page == 0:
                    device.command(*WHOLE_WINDOW)
                device.data(row[start:end])
            self._shown = pages
        return True

    def set_brightness(self, share: float) -> None:
        self._share = share
        with self._controller() as device:
            self._light(device)

    def renew(self, is_in_the_way: Callable[[], bool] = lambda: False) -> None:
        """Send the set-up again, and half of the picture, without blanking the glass.

        A dip in the supply or a spike on the reset line leaves the controller switched off and still acknowledging,
        and on SPI it cannot be asked. Once `is_in_the_way` of a new frame, it leaves the other pages for next time.
        """
        with self._controller() as device:
            device.command(*self._set_up)
            for _ in range(len(self._shown) // 2):
                self._renewed_page = page = (self._renewed_page + 1) % PAGES
                self._point(device, page, 0, len(self._shown[page]))
                device.data(self._shown[page])
                if is_in_the_way():
                    break
            self._light(device)

    def _point(self, device: Any, page: int, start: int, end: int) -> None:
        if self._chip == "sh1106":  # It has page addressing only, and 132 columns with the glass in the middle.
            device.command(0xB0 + page, (start + 2) & 0x0F, 0x10 | (start + 2) >> 4)
        else:
            device.command(0x21, start, end - 1, 0x22, page, page)

    def _light(self, device: Any) -> None:
        if self._share > 0:
            device.contrast(round(min(self._share, 1) * 255))
            device.show()
        else:
            device.hide()

    def close(self) -> None:
        with self._lock:
            self._forget()

    @contextmanager
    def _controller(self) -> Iterator[Any]:
        with self._lock:
            try:
                if self._device is None:
                    import luma.oled.device

                    self._wire.reset()
                    self._wire.command(NO_OPERATION)  # luma never frees a device whose start has failed.
                    self._device = getattr(luma.oled.device, self._chip)(recorder := _Recorder(self._wire))
                    self._set_up = recorder.set_up[recorder.set_up[0] == DISPLAY_OFF :]
                yield self._device
            except OSError:
                self._forget()
                raise Problem(Text("The display does not answer. Check its wiring and address")) from None

    def _forget(self) -> None:
        if self._device is not None:
            # luma's exit hook would keep the device's tables and its bus for good, and blank the last message.
            vars(self._device).clear()
        self._device, self._shown = None, []


def _changed(row: bytes, before: bytes) -> tuple[int, int]:
    """The slice from the first byte that differs to the last."""
    difference = (int.from_bytes(row) ^ int.from_bytes(before)).to_bytes(len(row))
    end = len(difference.rstrip(b"\0"))
    return end - len(difference.strip(b"\0")), end
