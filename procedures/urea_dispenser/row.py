"""The values that one delivery of a urea dispenser stores."""

from hal.channel import QUANTITIES
from hal.text import Text
from procedures.typed_row import Numeric, OptionalNumeric, TypedRow, Word


class UreaRow(TypedRow):
    """One delivery into the standard measure."""

    point = Word(Text("Flow point"))
    seconds = OptionalNumeric(Text("Delivery time"), "s", is_positive=True)
    # What the dispenser shows.
    dispenser_l = Numeric(Text("Dispenser's volume"), "L", is_positive=True)
    unit_price = OptionalNumeric(Text("Unit price"), "yuan/L", is_positive=True)
    paid = OptionalNumeric(Text("Amount shown"), "yuan")
    # What the measure holds. A table may give the height on its neck alone.
    measure_l = Numeric(Text("Measure's volume"), "L", is_positive=True)
    neck_mm = OptionalNumeric(Text("Neck scale"), "mm")
    # Each temperature has the name of the channel that can read it.
    nozzle_c = Numeric(QUANTITIES["nozzle_c"].label, "°C")
    measure_c = Numeric(QUANTITIES["measure_c"].label, "°C")
    ambient_c = OptionalNumeric(QUANTITIES["ambient_c"].label, "°C")


LIQUID_TEMPERATURES = (UreaRow.nozzle_c, UreaRow.measure_c)
