"""Finding and reading board files."""

from pathlib import Path

from msgspec.structs import replace

from board import rules
from board.schema import BoardFile
from hal.drivers.meters.registers import load_map, shipped_maps
from hal.drivers.scales.formats import load_format, shipped_formats
from hal.facts import Standards
from hal.files import AT_KEY, read_toml
from hal.text import BadInput, Text

__all__ = [
    "SHIPPED",
    "BoardFile",
    "board_path",
    "check_standards",
    "load_board",
    "own_files",
    "own_map",
    "refuse_examples",
]

SHIPPED = {path.stem: path for path in sorted((Path(__file__).parent / "boards").glob("*.toml"))}
ALIASES = {"sim": "full"}


def board_path(name_or_path: str) -> Path:
    """The file of a shipped board by its name, or a user's by its path. Raises `BadInput` if there is none."""
    path = SHIPPED.get(ALIASES.get(name_or_path, name_or_path), Path(name_or_path))
    if not path.exists():
        message = Text("{file} is neither a file nor a shipped board ({names})")
        raise BadInput(message(file=name_or_path, names=", ".join(SHIPPED)))
    return path


def load_board(name_or_path: str) -> BoardFile:
    """Read and check a board file, with any map or scale format of the user's own. Raises `BadInput`."""
    path = board_path(name_or_path)
    board = read_toml(path, BoardFile)
    for key, cause in rules.faults(board):
        raise BadInput(AT_KEY(file=path, key=key, cause=cause))
    if board.meter and (name := own_map(board)):
        meter = replace(board.meter, map=str(path.parent.absolute() / name) if Path(name).suffix else name)
        load_map(meter.map)
        board = replace(board, meter=meter)
    if board.scale and (name := own_files(board).get("scale.protocol")):
        scale = replace(board.scale, protocol=str(path.parent.absolute() / name) if Path(name).suffix else name)
        try:
            if lack := scale.lack(load_format(scale.protocol)):
                raise BadInput(lack)
        except BadInput as error:
            raise BadInput(AT_KEY(file=path, key="scale.protocol", cause=error.text)) from None
        board = replace(board, scale=scale)
    return board


def check_standards(board: BoardFile, standards: Standards) -> None:
    """Refuse standards that the board file could not have had."""
    for key, cause in rules.faults(replace(board, standards=standards)):
        raise BadInput(Text("{name}: {value}")(name=key, value=cause))


def own_map(board: BoardFile) -> str | None:
    """The meter's register map, unless it is a shipped one. A relative path starts at the board file's folder."""
    return board.meter.map if board.meter and board.meter.map not in shipped_maps() else None


def own_files(board: BoardFile) -> dict[str, str]:
    """The user's own register map and scale format, by the key that names each."""
    is_own = board.scale and board.scale.protocol not in shipped_formats()
    names = {"meter.map": own_map(board), "scale.protocol": board.scale.protocol if board.scale and is_own else None}
    return {key: name for key, name in names.items() if name}


def refuse_examples(board: BoardFile) -> None:
    """Raise `BadInput` if the board file still holds example serial or certificate numbers.

    A real rig's certificates must not cite the standards of a shipped file.
    """
    if keys := rules.examples(board):
        message = Text("The board file still holds example values. Enter your own, or delete the standard: {keys}")
        raise BadInput(message(keys=", ".join(keys)))
