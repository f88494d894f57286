"""The files, links and commands that provisioning consists of."""

import os
from pathlib import Path
from typing import NamedTuple

from board import wiring
from board.files import own_files
from board.provision import boot
from board.schema import BoardFile
from hal.files import AT_KEY, read_toml
from hal.text import BadInput, Text

HOME = "opt/calrig"
BOOT = "boot/firmware"
UNITS = "etc/systemd/system"
PACKAGES = (
    "device-tree-compiler",
    "dosfstools",
    "exfatprogs",
    "polkitd",
    "python3-lgpio",
    "python3-spidev",
    "python3-venv",
    "xfonts-wqy",
)
# One would pass off the time of the last shutdown as the time now; the other forbids setting the clock by hand.
CLOCK_SERVICES = ("fake-hwclock", "fake-hwclock-load", "systemd-timesyncd")
CONSOLES = ("serial-getty@serial0", "serial-getty@ttyAMA0", "serial-getty@ttyS0")


class File(NamedTuple):
    """A file that provisioning writes."""

    path: Path
    content: bytes

    def is_done(self) -> bool:
        return self.path.is_file() and self.path.read_bytes() == self.content

    def do(self) -> None:
        """Write the file beside its place, and then rename it. A power cut must not leave half a config.txt."""
        draft = _draft(self.path)
        with draft.open("wb") as file:
            file.write(self.content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)


class Symlink(NamedTuple):
    """A symbolic link that provisioning makes."""

    path: Path
    target: Path

    def is_done(self) -> bool:
        return self.path.is_symlink() and self.path.readlink() == self.target

    def do(self) -> None:
        draft = _draft(self.path)
        draft.symlink_to(self.target)
        draft.replace(self.path)


def _draft(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    return draft


def changes(board: BoardFile, board_file: Path, root: Path) -> list[File | Symlink]:
    """The files and links that are not yet as they should be under this root. The unit is enabled last."""
    shipped = Path(__file__).parent
    files = [path for path in sorted(shipped.glob("etc/**/*")) if path.is_file()]
    wanted: list[File | Symlink] = [File(root / path.relative_to(shipped), path.read_bytes()) for path in files]
    wanted.append(File(root / "etc/calrig/board.toml", board_file.read_bytes()))
    for key, name in own_files(read_toml(board_file, BoardFile)).items():
        if Path(name).name != name or name == "board.toml":
            cause = Text("put the map beside the board file, and give its name alone")
            raise BadInput(AT_KEY(file=board_file, key=key, cause=cause))
        wanted.append(File(root / "etc/calrig" / name, board_file.with_name(name).read_bytes()))
    network = File(root / UNITS / "calrig.service.d/network.conf", network_drop_in(board).encode())
    if any(port.address for port in board.ports.values()) or network.path.exists():
        wanted.append(network)
    if wiring.chip_selects(board):
        wanted.append(File(root / f"etc/calrig/{boot.OVERLAY}.dts", boot.spi_overlay(board).encode()))
    for name, edit in (("config.txt", boot.config_txt), ("cmdline.txt", boot.cmdline_txt)):
        path = root / BOOT / name
        if not path.is_file():
            raise BadInput(Text("{file} is missing: this is not Raspberry Pi OS 12 or later")(file=path))
        # Latin-1 carries every byte of the owner's own lines through unchanged.
        wanted.append(File(path, edit(path.read_bytes().decode("latin-1"), board).encode("latin-1")))
    masked = CLOCK_SERVICES + CONSOLES * boot.needs_console_pins(board)
    wanted += [Symlink(root / UNITS / f"{name}.service", Path(os.devnull)) for name in masked]
    wanted.append(Symlink(root / UNITS / "multi-user.target.wants/calrig.service", Path(f"/{UNITS}/calrig.service")))
    return [step for step in wanted if not step.is_done()]


def network_drop_in(board: BoardFile) -> str:
    """The systemd drop-in that lets the service reach the board's networked instruments, and nothing else."""
    hosts = sorted({port.address[0] for port in board.ports.values() if port.address})
    lines = ["[Service]", "PrivateNetwork=no", "RestrictAddressFamilies=AF_INET", "SocketBindDeny=any"] * bool(hosts)
    lines += [f"IPAddressAllow={host}/32" for host in hosts]
    return "\n".join(["# `calrig provision` writes this from the board file.", *lines, ""])


def missing_packages(root: Path) -> list[str]:
    lists = root / "var/lib/dpkg/info"
    return [name for name in PACKAGES if not any(lists.glob(f"{name}.list")) and not any(lists.glob(f"{name}:*.list"))]


def finishing_commands(board: BoardFile) -> list[list[str]]:
    """The commands to run on the Pi itself once the files are in place. Each can be run again."""
    overlay = ["dtc", "-q", "-@", "-o", f"/{BOOT}/overlays/{boot.OVERLAY}.dtbo", f"/etc/calrig/{boot.OVERLAY}.dts"]
    return [
        *([overlay] if wiring.chip_selects(board) else []),
        ["systemd-sysusers", "calrig.conf"],
        ["systemd-tmpfiles", "--create", "calrig.conf"],
        ["chown", "-R", "calrig:calrig", f"/{HOME}"],
        ["sync"],
    ]
