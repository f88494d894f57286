"""Finding and reading the files that describe scale formats."""

from functools import cache
from pathlib import Path

from hal.drivers.scales.description import Format, MtSicsFormat, SbiFormat
from hal.drivers.scales.fixed_frames import FrameFormat
from hal.drivers.scales.indicator import ModbusFormat
from hal.drivers.scales.lines import LineFormat
from hal.files import read_toml
from hal.text import BadInput, Text

FOLDER = Path(__file__).with_name("protocols")
AnyFormat = LineFormat | FrameFormat | ModbusFormat | MtSicsFormat | SbiFormat
LAST = ("toledo-clone", "plain")
"""These read what stricter formats read too, and so are tried after them. So is `and`, after `cas`."""


@cache
def shipped_formats() -> tuple[str, ...]:
    """The names of the shipped formats, in the order in which to try them."""
    return tuple(
        sorted((path.stem for path in FOLDER.glob("*.toml")), key=lambda name: (name in LAST, name == "and", name))
    )


def stream_formats() -> list[str]:
    """The shipped formats that a capture of the scale's own bytes can be read by."""
    return [name for name in shipped_formats() if not isinstance(load_format(name), ModbusFormat)]


def load_format(name: str) -> Format:
    """A shipped format by its name, or a user's by its path."""
    if name in shipped_formats():
        return _shipped(name)
    if not Path(name).suffix and not Path(name).is_file():
        message = Text("{name} is neither a format file nor one of the shipped formats: {known}")
        raise BadInput(message(name=repr(name), known=", ".join(shipped_formats())))
    return _read(Path(name))


@cache
def _shipped(name: str) -> Format:
    return _read(FOLDER / f"{name}.toml")


def _read(path: Path) -> Format:
    form: Format = read_toml(path, AnyFormat)  # type: ignore[arg-type]
    return form
