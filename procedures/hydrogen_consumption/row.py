"""The values that one consumption test stores."""

from hal.text import Text
from procedures.typed_row import Numeric, OptionalNumeric, Word
from procedures.values import GAUGE_PRESSURE
from procedures.vessel_row import VesselRow


class VehicleRow(VesselRow):
    """One drive of the vehicle, by any method. In a table of flows, a row is one sample instead."""

    run = Word(Text("Run"))
    """The count of drives that had been started, which ties a row to its notes."""
    drive_s = OptionalNumeric(Text("Duration of the drive"), "s")

    # Pressure and temperature: what the instruments showed, and the standard's quantities that follow.
    gauge1_mpa, gauge2_mpa = Numeric.before_and_after(*GAUGE_PRESSURE)
    tank1_c, tank2_c = Numeric.before_and_after(Text("Tank temperature"), "°C")
    air1_c, air2_c = Numeric.before_and_after(Text("Air temperature"), "°C")
    p1_mpa = Numeric(Text("Absolute pressure before"), "MPa")
    p2_mpa = Numeric(Text("Absolute pressure after"), "MPa")
    t1_k = Numeric(Text("Temperature before"), "K")
    t2_k = Numeric(Text("Temperature after"), "K")
    ambient1_k = OptionalNumeric(Text("Air temperature before"), "K", is_positive=True)
    ambient2_k = OptionalNumeric(Text("Air temperature after"), "K", is_positive=True)

    # Weight analysis. The scale's own readings are `before_kg` and `after_kg`.
    before_g = Numeric(Text("Mass before"), "g", is_positive=True)
    after_g = Numeric(Text("Mass after"), "g", is_positive=True)
    air1_g_l = Numeric(Text("Air density before"), "g/L", is_positive=True)
    air2_g_l = Numeric(Text("Air density after"), "g/L", is_positive=True)

    # Flow. The rig keeps its samples in the row's trace, under the same three names.
    time_s = Numeric(Text("Time"), "s")
    mass_flow_g_s = OptionalNumeric(Text("Mass flow"), "g/s")
    volume_flow_l_s = OptionalNumeric(Text("Volume flow"), "L/s")
    zero1_g_s, zero2_g_s = Numeric.before_and_after(Text("Meter's zero"), "g/s")
    zero1_u_g_s, zero2_u_g_s = Numeric.before_and_after(Text("u of the zero"), "g/s")
