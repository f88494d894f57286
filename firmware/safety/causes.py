"""Why the rig trips: a name for records and programs, and words for the operator."""

from typing import NamedTuple

from hal.text import Text


class Trip(NamedTuple):
    """One reason to shut the valves: its stored cause, and its words. Calling it fills in the words' figures."""

    cause: str
    text: Text

    def __call__(self, **args: object) -> "Trip":
        return Trip(self.cause, self.text(**args))

    @property
    def kind(self) -> tuple[str, ...]:
        """What tells this trip from another, whatever its figures."""
        return self.cause, self.text.message, *(str(arg) for arg in self.text.args.values() if isinstance(arg, Text))

    @property
    def hazard(self) -> Text:
        """The name of the trip's hazard, in a word or two."""
        return HAZARDS.get(self.cause, Text("Stopped"))

    @property
    def gravity(self) -> int:
        """The rank of the trip's hazard: higher is graver, and 0 is none."""
        return len(HAZARDS) - list(HAZARDS).index(self.cause) if self.cause in HAZARDS else 0


HAZARDS = {
    "hydrogen_alarm": Text("Hydrogen alarm"),
    "leak": Text("Gas escapes"),
    "overpressure": Text("Overpressure"),
    "valve_passes": Text("Valve not shut"),
    "too_hot": Text("Too hot"),
    "too_cold": Text("Too cold"),
    "emergency_stop": Text("Emergency stop"),
    "flow": Text("Flow too high"),
    "wrong_gas": Text("Wrong gas"),
    "balance": Text("Sensor in doubt"),
    "disagreement": Text("Sensor in doubt"),
    "frozen": Text("Sensor in doubt"),
    "sensor": Text("Sensor fault"),
    "no_response": Text("No response"),
    "guard": Text("Guard tripped"),
    "panel": Text("Panel fault"),
    "stalled": Text("Rig fault"),
    "software": Text("Rig fault"),
}
"""By cause, the gravest first."""
DANGEROUS = tuple(HAZARDS)[: tuple(HAZARDS).index("flow")]
"""Each of these is announced even after a graver one."""
OF_LATENESS = ("stalled", "guard")
"""The causes that a late program can have."""

STOP = Trip("stop", Text("Stop was pressed."))
CONTACTS = {
    "emergency_stop": Trip("emergency_stop", Text("The emergency stop is pressed.")),
    "hydrogen_alarm": Trip("hydrogen_alarm", Text("Hydrogen alarm. Leave the area.")),
}
OVERPRESSURE = Trip("overpressure", Text("{sensor} {value} MPa; limit {limit}."))
SURGE = Trip("overpressure", Text("Line {value} MPa, rising too fast for {limit}."))
TOO_HOT = Trip("too_hot", Text("Cylinder too hot: {value} °C."))
TOO_COLD = Trip("too_cold", Text("Cylinder too cold: {value} °C."))
OVERFLOW = Trip("flow", Text("Flow {value} kg/min; the limit is {limit}."))
SENSOR = Trip("sensor", Text("{fault}"))
FROZEN = Trip("frozen", Text("{sensor} reading is stuck."))
DISAGREEMENT = Trip(
    "disagreement", Text("Line and cylinder pressures disagree. Check both sensors and the cylinder valve.")
)
FALLING = Trip("leak", Text("Pressure fell. A joint or the vent may be open."))
MISSING = Trip("leak", Text("{mass} g of gas missing. Look for a leak. Then check the sensors and the meter."))
UNCOUNTED = Trip("balance", Text("The cylinder gained {mass} g unmetered. Check the sensors and the meter."))
WRONG_GAS = Trip("wrong_gas", Text("Purge the cylinder first. Its gas: {contents}."))
INLET_PASSES = Trip("valve_passes", Text("Gas flows through the shut inlet. Stop the dispenser."))
CYLINDER_PASSES = Trip("valve_passes", Text("Cylinder pressure moves with its valve shut."))
LINE_PASSES = Trip("valve_passes", Text("Line pressure moves with all valves shut."))
NO_GAS = Trip("no_response", Text("No gas came. Check the dispenser and the inlet valve."))
NO_VENTING = Trip("no_response", Text("Venting does not lower the pressure. Check the valves."))
INLET_STUCK = Trip("no_response", Text("The inlet is stuck. Gas may be trapped before it."))
NOT_SWITCHED = Trip("no_response", Text("{fault}"))
GUARD = Trip("guard", Text("{fault}"))
STOP_JAMMED = Trip("panel", Text("The Stop button is held down or jammed."))
BLIND = Trip("panel", Text("The display has failed."))
EXPIRED = Trip("stalled", Text("The procedure stalled with a valve open."))
LATE = Trip("stalled", Text("The safety cycle ran {late} ms late."))
DEAD_TASK = Trip("software", Text("Software fault in {task}: {error}"))
FORBIDDEN = Trip("software", Text("Refused to open: {valves}."))
