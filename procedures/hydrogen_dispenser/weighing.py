"""Weighing the cylinder again and again, until its frost has stopped changing."""

import math
from typing import NamedTuple

from hal.clock import now_s
from hal.text import Text
from procedures.job import Job
from procedures.operator import Message
from procedures.steps.reading import Reading

APART_S = 300.0
MOST_WEIGHINGS = 13
UNSEEN_U_G = 2.0  # for frost that wiping leaves and that does not change, or grows as fast as it dries
FROST_LIFE_S = 1200.0
"""What is left of the frost is taken to be what would go in this time, at the pace seen between two weighings."""


class Weighing(NamedTuple):
    """One weighing of the cylinder, and when it was made."""

    reading: Reading
    cells: dict[str, str]
    """Those that its buoyancy needs."""
    net_g: float
    """With the air's lift added back, so that two can be compared."""
    t_s: float


def scatter_g(job: Job) -> float:
    """The standard deviation of the difference of two weighings of one load."""
    interval_g, repeatability_g = (
        1000 * float(job.number(f"scale_{name}_kg")) for name in ("interval", "repeatability")
    )
    return math.sqrt(interval_g**2 / 6 + 2 * repeatability_g**2)


def do_agree(job: Job, earlier: Weighing, later: Weighing) -> bool:
    """Whether two weighings differ by no more than twice the scale's scatter."""
    return abs(later.net_g - earlier.net_g) <= 2 * scatter_g(job)


def frost_u_g(job: Job, earlier: Weighing, later: Weighing) -> float:
    """The standard uncertainty of the frost that the later weighing still carries."""
    changing_g = math.hypot(later.net_g - earlier.net_g, scatter_g(job)) * FROST_LIFE_S / (later.t_s - earlier.t_s)
    return math.hypot(changing_g, UNSEEN_U_G)


def wait_s(last: Weighing) -> float:
    """The time until the next weighing is due."""
    return last.t_s + APART_S - now_s()


async def wipe(job: Job, change_g: float | None = None) -> None:
    """Have the frost wiped off the cylinder, saying by how much its weight has changed if that is known."""
    body = Text("Wipe frost and water off cylinder and frame.")
    more = [] if change_g is None else [Text("It changed by {change} g.")(change=f"{change_g:+.1f}")]
    await job.operator.tell(Message("clear_frost", Text("Before weighing"), body, more=more))
