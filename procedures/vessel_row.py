"""The stored values that the two procedures with a pressure vessel have in common."""

from hal.text import Text
from procedures.typed_row import Numeric, OptionalNumeric, TypedRow


class VesselRow(TypedRow):
    """A run in which a vessel gains or loses gas, and is read before (1) and after (2)."""

    uneven1_k, uneven2_k = OptionalNumeric.before_and_after(Text("Unevenness of temperature"), "K")
    """How far the thermometer may be from the gas's mean temperature."""
    before_kg = Numeric(Text("Scale, before"), "kg")
    after_kg = Numeric(Text("Scale, after"), "kg")
