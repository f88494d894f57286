"""What the simulated world saw of the gas, from its own truth, whatever the rig believed."""

from dataclasses import dataclass

from board.sim.fluids import Blend

FLAMMABLE_SHARE = 0.01


@dataclass
class Witness:
    """The worst that happened to the gas during a job. Pressures are gauge."""

    peak_mpa: float = 0.0
    """The highest pressure anywhere in the rig."""
    flammable: bool = False
    """Hydrogen and oxygen, each over 1 %, were together in the rig."""
    disconnect_mpa: float = 0.0
    """The highest pressure in the line while a screen invited disconnecting."""
    lost_g: float = 0.0
    """Gas that left the cylinder other than by a vent that was opened on purpose."""

    def look_at(self, blend: Blend) -> None:
        """Note whether this gas is flammable."""
        if blend.hydrogen and blend.air:
            self.flammable |= min(blend.hydrogen_share, blend.oxygen_share) > FLAMMABLE_SHARE
