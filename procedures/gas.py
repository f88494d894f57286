"""What the rig knows of the gas inside it, as a sequence sees that."""

import math
from typing import Protocol

import msgspec

from hal.text import Text

MOST_HYDROGEN, MOST_AIR = 0.005, 0.024
"""What may be left of one where the other is to enter: half a per cent of hydrogen, or of oxygen."""


class Contents(msgspec.Struct, frozen=True):
    """The most that there can be of each gas in the cylinder, as shares by volume. By default nothing is known."""

    hydrogen: float = 1.0
    air: float = 1.0
    nitrogen: float = 1.0

    @classmethod
    def of(cls, medium: str) -> "Contents":
        """The contents of a cylinder that holds only this gas."""
        return cls(0.0, 0.0, 0.0).with_some(medium)

    def with_some(self, medium: str) -> "Contents":
        """These contents once an unknown amount of this gas has entered."""
        return msgspec.structs.replace(self, **{medium: 1.0})

    def diluted(self, medium: str, kept_share: float) -> "Contents":
        """The contents after a fill with `medium`, at whose end the earlier gas is at most this share of the whole."""
        return Contents(*(share * min(1.0, kept_share) for share in msgspec.structs.astuple(self))).with_some(medium)

    def excess(self, medium: str) -> float:
        """How many times over it has to be diluted before a job with this medium; at most 1 if it need not be."""
        hydrogen = 0.0 if medium == "hydrogen" else self.hydrogen / MOST_HYDROGEN
        return max(hydrogen, 0.0 if medium == "air" else self.air / MOST_AIR)

    def admits(self, medium: str) -> bool:
        """Whether this gas may enter. Nitrogen always may."""
        return medium == "nitrogen" or self.excess(medium) <= 1

    def cycles(self, medium: str, kept_share: float) -> int:
        """The nitrogen fills that a job with this medium needs first, if each keeps this share of the gas before it."""
        excess = self.excess(medium)
        return 0 if excess <= 1 else math.ceil(math.log(excess) / -math.log(kept_share))

    @property
    def label(self) -> Text:
        """What the cylinder holds, in a word."""
        has_hydrogen, has_air = self.hydrogen > MOST_HYDROGEN, self.air > MOST_AIR
        if has_hydrogen and has_air:
            return Text("Not known")
        return Text("Hydrogen") if has_hydrogen else Text("Air") if has_air else Text("Nitrogen")


class Gas(Protocol):
    """The rig's running account of its gas."""

    @property
    def contents(self) -> Contents: ...

    @property
    def cycles(self) -> int:
        """How often this rig has filled its cylinder."""

    @property
    def is_vented(self) -> bool:
        """Whether line and receptacle read empty now, after a vent that was seen to work."""

    @property
    def has_leaked(self) -> bool:
        """Whether gas has escaped since the valves were last proved, so that the line must not be charged."""

    async def admit(self, medium: str | None) -> None:
        """Name the gas that the inlet is about to take, or none. That is on the card before this returns."""

    def proved(self) -> None:
        """Put on record that the valves have just been seen to open and to hold."""
