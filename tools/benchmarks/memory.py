"""A process's memory, as Linux counts it."""

from pathlib import Path


def resident_mb(pid: int | str = "self", *, at_peak: bool = False) -> float:
    """A process's resident memory in millions of bytes, shared libraries included."""
    fields = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(fields["VmHWM" if at_peak else "VmRSS"].split()[0]) * 1024 / 1e6
