"""What each make of scale sends for what it displays. These share no code with the driver's parsers."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple


class Shown(NamedTuple):
    """What a scale's display shows."""

    value: Decimal
    unit: str
    stable: bool = True
    overload: bool = False
    tare: Decimal = Decimal(0)

    @property
    def decimals(self) -> int:
        return max(0, -int(self.value.as_tuple().exponent))

    @property
    def sign(self) -> str:
        return "-" if self.value < 0 else "+"

    def digits(self, value: Decimal) -> str:
        """A value as at least six digits, with no sign and no point."""
        return f"{int(abs(value).scaleb(self.decimals)):06d}"


def _checked(text: str) -> str:
    check = 0
    for character in text:
        check ^= ord(character)
    return f"{text}{check:02X}"


def mt_sics(shown: Shown) -> str:
    return "S +\r\n" if shown.overload else f"S {'S' if shown.stable else 'D'} {shown.value:z10f} {shown.unit}\r\n"


def toledo(shown: Shown, checksum: bool = True, short: bool = False) -> str:
    digits = shown.digits(shown.value)
    flags = (shown.tare != 0, shown.value < 0, shown.overload or len(digits) > 6, not shown.stable, shown.unit != "lb")
    status = (
        0x28 | min(7, shown.decimals + 2),
        0x20 | sum(flag << bit for bit, flag in enumerate(flags)),
        0x20 | {"g": 1, "t": 2}.get(shown.unit, 0),
    )
    frame = f"\x02{bytes(status).decode()}{digits[-6:]}{'' if short else shown.digits(shown.tare)[-6:]}\r"
    return frame + chr(-sum(frame.encode()) & 0x7F) * checksum


def sbi(shown: Shown) -> str:
    if shown.overload:
        return f"Stat{'High':>12}    \r\n"
    label, unit = "N" if shown.tare else "G", shown.unit if shown.stable else ""
    return f"{label:6}{shown.sign}{abs(shown.value):9f} {unit:3}\r\n"


def a_and_d(shown: Shown) -> str:
    header = "OL" if shown.overload else "ST" if shown.stable else "US"
    return f"{header},{shown.sign}{abs(shown.value):08f}{shown.unit:>3}\r\n"


def yaohua(shown: Shown) -> str:
    return f"\x02{_checked(f'{shown.sign}{shown.digits(shown.value)}{shown.decimals}')}\x03"


def yaohua_forward(shown: Shown) -> str:
    return f"={'-' if shown.value < 0 else '0'}{abs(shown.value):07f}"


def yaohua_reversed(shown: Shown) -> str:
    return "=" + yaohua_forward(shown)[:0:-1]


def yaohua_a12(shown: Shown) -> str:
    line = f"{'OL':>11}" if shown.overload else f"W{'N' if shown.tare else 'G'}{shown.value:z07f}{shown.unit:>2}"
    return f"{_checked(line)}\r\n"


def yaohua_command(shown: Shown) -> str:
    gross = shown._replace(value=shown.value + shown.tare)
    return f"\x02{_checked(f'AB{gross.sign}{gross.digits(gross.value)}{gross.decimals}')}\x03"


def toledo_clone(shown: Shown, checksum: bool = True, short: bool = False) -> str:
    """A frame of Liden's copy of the Toledo format. Bit 4 of the second and the third status byte is always set."""
    frame = toledo(shown._replace(unit="kg"), False, short)
    frame = frame[:3] + chr(0x30 | (shown.unit == "lb")) + frame[4:]
    return frame + chr(-sum(frame.encode()) & 0x7F) * checksum


def cas(shown: Shown) -> str:
    """A line of a CAS indicator.

    The device byte is 13, and the lamp byte is 10 while the load moves, so that they look like a line's end.
    """
    header = "OL" if shown.overload else "ST" if shown.stable else "US"
    basis, lamps = "NT" if shown.tare else "GS", chr(0x0A | shown.stable << 6)
    return f"{header},{basis},\r{lamps},{shown.value:z8f} {shown.unit:2}\r\n"


def plain(shown: Shown) -> str:
    """A plain line of text, as an Ohaus Defender sends it."""
    if shown.overload:
        return f"{'OL':>8}\r\n"
    flags = f"{' ' if shown.stable else '?'}{'N' if shown.tare else 'G'}"
    return f"{shown.sign.replace('+', ' ')}{abs(shown.value):8f} {shown.unit:5}{flags}\r\n"


def bcd(shown: Shown, no_decimals: int = 0) -> str:
    """A frame in packed BCD, as Yousheng's scales send it. Each character stands for one byte."""
    status = shown.decimals + no_decimals | (shown.value < 0) << 5 | shown.stable << 6 | shown.overload << 7
    pairs = bytes.fromhex(shown.digits(shown.value)[-6:])[::-1]
    return bytes((0xFF, status, *pairs, shown.unit == "lb")).decode("latin-1")


FRAMES: dict[str, Callable[[Shown], str]] = {
    "mt-sics": mt_sics,
    "toledo": toledo,
    "sbi": sbi,
    "and": a_and_d,
    "yaohua": yaohua,
    "yaohua-forward": yaohua_forward,
    "yaohua-reversed": yaohua_reversed,
    "yaohua-a12": yaohua_a12,
    "yaohua-command": yaohua_command,
    "toledo-clone": toledo_clone,
    "cas": cas,
    "plain": plain,
    "bcd": bcd,
    "bcd-from-1": lambda shown: bcd(shown, 1),
}
