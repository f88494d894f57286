"""What can be wrong with a rig's real-time clock, besides the time that it shows."""

from collections.abc import Sequence

from hal.text import Text

DS3231_DRIVER = "ds1307"
"""Linux serves the DS3231 with the driver of this older chip, and names the clock after the driver."""
STOPPED = Text("The DS3231 has stopped at some time. Change its battery, and set the clock.")
NOT_FIRST = Text("The DS3231 is not the first clock, so Linux neither reads nor sets it. Provision the rig again.")
ABSENT = Text("No DS3231 answers. Check its wiring.")


def is_ds3231(name: str) -> bool:
    return DS3231_DRIVER in name or "ds3231" in name


def clock_fault(chip: str, names: Sequence[str], has_stopped: bool) -> Text | None:
    """What is wrong with the real-time clock, if anything.

    `chip` is the board file's clock, and `names` are the kernel's, in the order of rtc0, rtc1.
    """
    if chip != "ds3231":
        return None
    if not any(map(is_ds3231, names)):
        return ABSENT
    return NOT_FIRST if not is_ds3231(names[0]) else STOPPED if has_stopped else None
