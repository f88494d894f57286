"""The `[guard]` table of a board file."""

from typing import Annotated

import msgspec

from hal.drivers.serial_link import Port
from hal.facts import Positive, Section

USB_BAUD = 1_000_000


class PicoConfig(Section, frozen=True, kw_only=True, tag_field="kind", tag="pico"):
    """A guard that is a Pico on USB, and the pulse inputs that are wired to it."""

    port: Port
    meter_kg_per_pulse: Positive | None = None
    """Set where the master meter's pulse output is wired to the guard."""
    dispenser_pulses: bool = False
    """Whether the guard has a lead for the dispenser's pulse output."""

    def __post_init__(self) -> None:
        # The port is USB all the way, so there is no baud rate or framing to choose.
        msgspec.structs.force_setattr(self, "port", Port(path=self.port.path, baud=USB_BAUD))


class ChargePumpConfig(Section, frozen=True, kw_only=True, tag_field="kind", tag="charge-pump"):
    """A guard that is a charge pump on one of the Pi's pins."""

    pin: Annotated[int, msgspec.Meta(ge=0, le=27)]


class NoGuardConfig(Section, frozen=True, kw_only=True, tag_field="kind", tag="none"):
    """The choice of having no guard. Nothing shuts the valves if the firmware dies."""


GuardConfig = PicoConfig | ChargePumpConfig | NoGuardConfig
