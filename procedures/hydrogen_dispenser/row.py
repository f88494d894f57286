"""The values that one run of a hydrogen dispenser stores."""

from hal.channel import QUANTITIES
from hal.text import Text
from procedures.typed_row import Numeric, OptionalNumeric, OptionalWord, Word
from procedures.vessel_row import VesselRow


class DispenserRow(VesselRow):
    """One fill of the cylinder. A table gives only the first group of values; the rig adds what it has measured."""

    series = OptionalWord(Text("Series"))
    zone = Word(Text("Zone"))
    dispenser_kg = Numeric(Text("Dispenser reading"), "kg", is_positive=True)
    reference_kg = Numeric(Text("Reference reading"), "kg", is_positive=True)
    window_s = OptionalNumeric(Text("Sampling time"), "s", is_positive=True)

    # The fill.
    start_mpa = OptionalNumeric(Text("Start pressure"), "MPa")
    end_mpa = OptionalNumeric(Text("End pressure"), "MPa")
    ended_by = Word(Text("Ended by"))
    peak_flow_kg_min = OptionalNumeric(Text("Greatest flow"), "kg/min")

    # The gas in the cylinder, once it has settled, and in the line. Pressures are absolute.
    p1_mpa, p2_mpa = Numeric.before_and_after(Text("Absolute pressure"), "MPa")
    t1_k, t2_k = Numeric.before_and_after(Text("Gas temperature"), "K")
    settled1_s, settled2_s = Numeric.before_and_after(Text("Time to settle"), "s")
    line1_mpa, line2_mpa = Numeric.before_and_after(QUANTITIES["line_mpa"].label, "MPa")
    line1_k, line2_k = Numeric.before_and_after(QUANTITIES["line_c"].label, "K")
    receptacle_g = OptionalNumeric(Text("Gas before the inlet"), "g")

    # The master meter.
    meter_kg = Numeric(Text("Mass by the meter"), "kg")
    meter1_kg, meter2_kg = Numeric.before_and_after(Text("The meter's total"), "kg")
    meter_step_kg = OptionalNumeric(Text("Step of the meter's total"), "kg")
    counted_kg = Numeric(Text("Counted by the meter"), "kg")
    counted_s = Numeric(Text("Time counted"), "s")
    zero1_g_min, zero2_g_min = Numeric.before_and_after(Text("Meter's zero"), "g/min")
    zero_g = Numeric(Text("Counted as zero"), "g")
    zero_u_g = OptionalNumeric(Text("u of the zero"), "g")
    hidden_g = OptionalNumeric(Text("Hidden by the cut-off, at most"), "g")
    outside_g = OptionalNumeric(Text("Passed outside the range"), "g")
    outside_u_g = OptionalNumeric(Text("u from that"), "g")
    damping_s = OptionalNumeric(Text("Damping"), "s")

    # The scale. Its own readings are `before_kg` and `after_kg`.
    air1_g_l, air2_g_l = Numeric.before_and_after(Text("Air density"), "g/L")
    weighed1_mpa, weighed2_mpa = Numeric.before_and_after(Text("Pressure at the weighing"), "MPa")
    weighings1, weighings2 = Numeric.before_and_after(Text("Weighings"))
    frost1_u_g, frost2_u_g = Numeric.before_and_after(Text("u of the frost"), "g")
    frost_u_g = OptionalNumeric(Text("u of the frost"), "g")

    # Dynamic sampling by photographs.
    first_photo = Word(Text("Number of the first photograph"))
    second_photo = Word(Text("Number of the second photograph"))
    first_kg = Numeric(Text("First photograph"), "kg")
    second_kg = Numeric(Text("Second photograph"), "kg")

    # Dynamic sampling by the dispenser's pulses, which are checked against its display after the fill.
    pulse_g = Numeric(Text("Mass per pulse"), "g")
    pulses = Numeric(Text("Pulses between the readings"))
    fill_pulses = Numeric(Text("Pulses in the fill"))
    display_kg = Numeric(Text("Dispenser reading"), "kg")

    @property
    def has_masses(self) -> bool:
        """Whether it has both masses. A run that was spoilt as it was measured lacks one."""
        return self.has(DispenserRow.dispenser_kg, DispenserRow.reference_kg)
