"""Why the rig trips: a name for records and programs, and words for the operator."""

from typing import NamedTuple

from hal.text import Text


class Trip(NamedTuple):
    cause: str
    text: Text

    def __call__(self, **args: object) -> "Trip":
        return Trip(self.cause, self.text(**args))


STOP = Trip("stop", Text("Stop was pressed."))
CONTACTS = {
    "emergency_stop": Trip("emergency_stop", Text("The emergency stop is pressed.")),
    "hydrogen_alarm": Trip("hydrogen_alarm", Text("Hydrogen alarm. Leave the area.")),
}
OVERPRESSURE = Trip("overpressure", Text("{sensor} {value} MPa; the limit is {limit}."))
TOO_HOT = Trip("too_hot", Text("Cylinder too hot: {value} °C."))
TOO_COLD = Trip("too_cold", Text("Cylinder too cold: {value} °C."))
OVERFLOW = Trip("flow", Text("Flow {value} kg/min; the limit is {limit}."))
SENSOR = Trip("sensor", Text("{fault}"))
FROZEN = Trip("frozen", Text("{sensor} reading is stuck."))
DISAGREEMENT = Trip(
    "disagreement", Text("Line and cylinder pressures disagree. Check both sensors and the cylinder valve.")
)
INLET_PASSES = Trip("valve_passes", Text("Gas flows through the shut inlet. Stop the dispenser."))
CYLINDER_PASSES = Trip("valve_passes", Text("Cylinder pressure moves with its valve shut."))
LINE_PASSES = Trip("valve_passes", Text("Line pressure moves with all valves shut."))
NO_GAS = Trip("no_response", Text("No gas came. Check the dispenser and the inlet valve."))
NO_VENTING = Trip("no_response", Text("Venting does not empty the line. Check the valves."))
GUARD = Trip("guard", Text("{fault}"))
EXPIRED = Trip("stalled", Text("The procedure stalled with a valve open."))
LATE = Trip("stalled", Text("The safety cycle ran {late} ms late."))
DEAD_TASK = Trip("software", Text("Software fault in {task}: {error}"))
FORBIDDEN = Trip("software", Text("Refused to open: {valves}."))
