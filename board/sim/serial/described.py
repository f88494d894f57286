"""A scale that has a format of the user's own, or Modbus registers. Unlike the others, it is made from that file.

So it shows that a board file hangs together, and not that the format is the real scale's.
"""

from collections.abc import Callable
from functools import partial, reduce
from operator import xor

from board.sim.serial.frames import FRAMES, Shown
from board.sim.serial.modbus import ILLEGAL_ADDRESS, in_registers
from hal.drivers.scales.description import FlaggedFormat, Format, options
from hal.drivers.scales.fixed_frames import FrameFormat, cells_of
from hal.drivers.scales.indicator import ModbusFormat
from hal.drivers.scales.lines import LineFormat


def frames_for(form: Format) -> Callable[[Shown], str]:
    """The function that turns a display into a frame of this format."""
    if isinstance(form, FrameFormat):
        return partial(_frame, form)
    if isinstance(form, LineFormat):
        return partial(_line, form)
    return FRAMES.get(str(form.__struct_config__.tag), lambda shown: "")


def registers(form: ModbusFormat, shown: Shown, function: int, address: int, count: int) -> bytes:
    """The answer to a request, from its function code on. The weight is the gross one."""
    gross, figure = shown._replace(value=shown.value + shown.tare, tare=0 * shown.tare), form.weight
    number = float(abs(gross.value) if form.negative else gross.value)
    number = number * 10**gross.decimals if form.counts else number / figure.scale
    order = figure.byte_order or form.byte_order
    weight = in_registers(number if "float" in figure.type else round(number), figure.type, order)
    words = {figure.register + index: weight[2 * index : 2 * index + 2] for index in range(figure.registers)}
    words |= {form.status.register: _status(form, gross).get("s", 0).to_bytes(2)} if form.status else {}
    wanted = range(address + form.first_register, address + form.first_register + count)
    if not words.keys() >= set(wanted):
        return bytes((function | 0x80, ILLEGAL_ADDRESS))
    return bytes((function, 2 * count)) + b"".join(words[register] for register in wanted)


def _status(form: FlaggedFormat, shown: Shown, *more: tuple[str, bool]) -> dict[str, int]:
    """Status bits that make each condition true or false as the display has it."""
    status: dict[str, int] = {}
    overload = form.refuse.get("overload") or form.refuse.get("out of range", "")
    flags = (form.negative, shown.value < 0), (form.moving, not shown.stable), (form.net, bool(shown.tare))
    for condition, is_true in (*flags, (overload, shown.overload), *more):
        for name, shift, _, value in options(condition)[0] if condition else ():
            bits = (1 if value is None else value) if is_true else int(value == 0)
            status[name] = status.get(name, 0) | bits << shift
    return status


def _frame(form: FrameFormat, shown: Shown) -> str:
    cells = cells_of(form.layouts[0])
    unit = next((condition for name, condition in form.units.items() if name == shown.unit), "")
    decimals = f"{form.decimals}={shown.decimals + form.decimals_less}" if form.decimals else ""
    status = _status(form, shown, (unit, True), (decimals, True))
    parts = {"S": shown.sign.encode(), "U": shown.unit.rjust(cells.count("U")).encode()}
    for letter, value in (("W", shown.value), ("T", shown.tare)):
        text = shown.digits(value).lstrip("0") if form.decimals else f"{abs(value):f}"
        text = "-" * (value < 0 and "S" not in cells and not form.negative) + text
        is_bcd = form.digits.startswith("bcd")
        data = bytes.fromhex(text.zfill(40)) if is_bcd else text.zfill(cells.count(letter)).encode()
        parts[letter] = data[-cells.count(letter) :][:: -1 if "reversed" in form.digits else 1]
    frame = bytearray()
    for index, cell in enumerate(cells):
        if cell == "K" and "K" not in parts:
            parts["K"] = b"%02X" % reduce(xor, frame[1:]) if form.checksum == "xor" else bytes([-sum(frame) & 0x7F])
        if isinstance(cell, int):
            frame.append(cell)
        elif cell in parts:
            frame.append(parts[cell][cells[:index].count(cell)])
        else:  # A status in a frame of text is made printable, as makers do.
            frame.append(status.get(cell, 0) | (0 if form.digits.startswith("bcd") else 0x20))
    return frame.decode("latin-1")


def _line(form: LineFormat, shown: Shown) -> str:
    if form.ignore:
        return FRAMES["cas"](shown)
    line = FRAMES["plain"](shown)
    return (form.begins[0] + line if form.begins else line)[:-2].rjust(form.length or 0) + "\r\n"
