"""What a power cut leaves of a folder, worked out from the system calls that a process made in it.

Only what was synced is sure to stay. Of each other write, every sector may have landed or not, and the new end of a
file may hold rubbish. Of a folder's unsynced creations, renames and removals, only some first ones have happened, as
on a journalling file system.
"""

import random
import re
from dataclasses import dataclass, field
from pathlib import Path

SECTOR = 512
MODELLED = "openat,close,write,pwrite64,ftruncate,fsync,fdatasync,?rename,?renameat,?renameat2,?unlink,unlinkat"
UNMODELLED = "writev,pwritev,pwritev2,fallocate,sendfile,copy_file_range,truncate,linkat,mkdirat,?mkdir"
STRACE = ("-qq", "-y", "-xx", "-s", "4000000", "-e", "signal=none", "-e", f"trace={MODELLED},{UNMODELLED}")
CALL = re.compile(r"(\w+)\((.*)\) += (\d+)")
"""A call that succeeded."""
STRING = re.compile(r'["<]((?:\\x..)*)[">]')


@dataclass(frozen=True)
class Call:
    """One successful system call, as strace logged it."""

    name: str
    strings: list[bytes]
    """The paths and the data, in order; a descriptor stands as its path."""
    words: list[str]
    result: int


def calls_in(log: Path) -> list[Call]:
    """Parse the successful system calls in a strace log."""
    calls = []
    with log.open() as lines:
        for match in filter(None, map(CALL.match, lines)):
            arguments = re.sub("AT_FDCWD(<.*?>)?", "", match[2])
            strings = [bytes.fromhex(text.replace("\\x", "")) for text in STRING.findall(arguments)]
            calls.append(Call(match[1], strings, STRING.sub("", arguments).split(", "), int(match[3])))
    return calls


@dataclass(eq=False)
class _File:
    synced: bytes = b""
    pending: list[tuple[int, bytes | None]] = field(default_factory=list)
    """Writes at an offset; None cuts the file there."""

    def content(self, chance: random.Random | None = None) -> bytes:
        """The file's bytes with every write landed, or with only what `chance` lets land."""
        content = bytearray(self.synced)
        landing = chance.choice((0.0, 0.5, 0.9, 1.0)) if chance else 1.0
        for offset, data in self.pending:
            if data is None:
                if not chance or chance.random() < landing:
                    content[:] = content[:offset].ljust(offset, b"\0")
                continue
            if landing and (growth := offset + len(data) - len(content)) > 0:
                content += chance.randbytes(growth) if chance and landing < 1 else bytes(growth)
            for sector in range(offset - offset % SECTOR, offset + len(data), SECTOR):
                start, stop = max(sector, offset), min(sector + SECTOR, offset + len(data))
                if not chance or chance.random() < landing:
                    content[start:stop] = data[start - offset : stop - offset]
        return bytes(content)


class Card:
    """A model of one folder on an SD card, without subfolders, that tells synced changes from unsynced ones."""

    def __init__(self, folder: Path, files: dict[str, bytes]) -> None:
        self._folder = folder
        self._names = [{name: _File(content) for name, content in files.items()}]
        """The folder as last synced, and after each change since."""
        self._positions: dict[str, int] = {}

    def touches(self, call: Call) -> bool:
        """Whether a call acts on this folder or on something in it."""
        return bool(call.strings) and call.strings[0].startswith(bytes(self._folder))

    def apply(self, call: Call) -> None:
        """Replay a system call on the model. Raises `NotImplementedError` for one that is not modelled."""
        path = Path(call.strings[0].decode())
        if path == self._folder:
            self._names = self._names[-1:] if call.name.endswith("sync") else self._names
        elif path.parent != self._folder or call.name in UNMODELLED.replace("?", "").split(","):
            raise NotImplementedError(f"{call.name} of {path}")
        elif call.name.startswith(("open", "rename", "unlink")):
            self._name(call, path.name)
        elif call.name != "close":
            self._change(call, self._names[-1][path.name])

    def files(self, chance: random.Random | None = None) -> dict[str, bytes]:
        """The files as a power cut at this point might leave them or, without `chance`, as the process sees them."""
        names = chance.choice(self._names) if chance else self._names[-1]
        return {name: file.content(chance) for name, file in names.items()}

    def _name(self, call: Call, name: str) -> None:
        names = dict(self._names[-1])
        if call.name.startswith("open"):
            self._positions[str(call.result)] = 0
            file = names.setdefault(name, _File())
            file.pending += [(0, None)] if "O_TRUNC" in "".join(call.words) else []
        elif call.name.startswith("rename"):
            names[Path(call.strings[1].decode()).name] = names.pop(name)
        else:
            del names[name]
        if names != self._names[-1]:
            self._names.append(names)

    def _change(self, call: Call, file: _File) -> None:
        if call.name.endswith("sync"):
            file.synced, file.pending = file.content(), []
        elif call.name == "ftruncate":
            file.pending.append((int(call.words[1]), None))
        elif call.name == "pwrite64":
            file.pending.append((int(call.words[3]), call.strings[1][: call.result]))
        else:
            file.pending.append((self._positions[call.words[0]], call.strings[1][: call.result]))
            self._positions[call.words[0]] += call.result
