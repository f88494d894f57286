"""What the operator is shown and asked at each weighing."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from hal.text import Text, Words
from procedures.evaluation import Readings
from procedures.filling_scale import inputs
from procedures.filling_scale import specification as spec
from procedures.filling_scale.evaluate import static_step
from procedures.filling_scale.row import DISPLAY, INDICATIONS, ScaleRow
from procedures.filling_scale.weighings import last_digit, weighings
from procedures.metrology.rounding import plain, round_to, shown
from procedures.operator import Number, Outcome
from procedures.record import Row

PLATFORM_PX = 33
# Figure 1's quarters, clockwise from the far left, as the middle of each in pixels.
MIDDLES_PX = {"centre": (16, 16), "1": (8, 8), "2": (24, 8), "3": (24, 24), "4": (8, 24)}
LOAD_PX = 4
OVERLOAD = Fraction(11, 10)


def platform(position: str) -> list[str]:
    """The load receptor from above, with the load on it."""
    load_x, load_y = MIDDLES_PX[position]
    edge, middle = PLATFORM_PX - 1, PLATFORM_PX // 2

    def is_lit(x: int, y: int) -> bool:
        is_line = x in (0, edge) or y in (0, edge) or (middle in (x, y) and (x + y) % 2 == 0)
        return is_line or max(abs(x - load_x), abs(y - load_y)) <= LOAD_PX

    return ["".join("#" if is_lit(x, y) else " " for x in range(PLATFORM_PX)) for y in range(PLATFORM_PX)]


def _decimals(step: Decimal) -> int:
    return max(0, -step.adjusted())


def test_load(readings: Readings, test: str) -> Number:
    """The question for a test's load.

    It starts from the wanted load to two digits, which a set of weights can make up.
    """
    wanted_kg, max_kg = inputs.wanted_load_kg(readings, test) or Fraction(1), Decimal(readings.settings["max_kg"])
    offer = min(round_to(wanted_kg, last_digit(wanted_kg / 10)), max_kg)
    body = Text("Weights, about {load} kg")(load=plain(offer))
    d_kg = Decimal(readings.settings["d_kg"])
    decimals = max(_decimals(d_kg), _decimals(last_digit(wanted_kg / 10)))
    return ScaleRow.load_kg.question(
        decimals, min(d_kg, offer), max_kg, default=plain(offer), title=spec.TESTS[test], body=body
    )


def expected_kg(readings: Readings, run: ScaleRow) -> Fraction:
    """What is on the scale in a weighing: its load, or the job's preset for a fill that has none of its own."""
    return run.load_kg if run.has(ScaleRow.load_kg) else readings.setting("preset_kg")


def indication(readings: Readings, load_kg: Fraction) -> Number:
    """The question for the filling scale's display, in its own unit."""
    unit, d_kg = readings.settings["unit"], readings.setting("d_kg")
    exponent = spec.UNIT_EXPONENTS[unit]
    step = static_step(readings) if readings.settings["readout"] == "fine" else last_digit(d_kg)

    def in_unit(kg: Fraction) -> Decimal:
        return Decimal(f"{round_to(kg, step).scaleb(exponent):f}")

    slack_kg = max(3 * d_kg, load_kg / 50)
    return INDICATIONS[unit].question(
        title=DISPLAY,
        decimals=_decimals(step.scaleb(exponent)),
        low=0 if load_kg > slack_kg else in_unit(-spec.BEYOND_TRACKING_D * d_kg),
        high=in_unit(max(readings.setting("max_kg"), load_kg) * OVERLOAD),
        usual=(in_unit(load_kg - slack_kg), in_unit(load_kg + slack_kg)),
    )


def added_weights(readings: Readings) -> Number:
    """The counter of the small weights that are added until the display steps."""
    step = Decimal(readings.settings["d_kg"]) / 10
    title, body = Text("Add {step} g weights")(step=plain(step * 1000)), Text("until the display steps")
    question = ScaleRow.added_kg.question(_decimals(step), high=15 * step, usual=(step, 10 * step), default="0")
    return replace(question, title=title, body=body, count_step=step)


def own_preset(readings: Readings, title: Words) -> Number:
    """The question for the preset of one cylinder. It starts from the job's, and one far from that cannot be keyed."""
    usual_kg, share = Decimal(readings.settings["preset_kg"]), Decimal(plain(spec.NEAR_SHARE))
    low_kg, high_kg = (round_to(usual_kg * (1 + sign * share), "0.01") for sign in (-1, 1))
    return Number("own_preset_kg", title, Text("Its own preset"), "kg", 2, low_kg, high_kg, default=plain(usual_kg))


def control_indication(readings: Readings, preset: str | None = None) -> Number:
    """The question for a separate control scale's display."""
    preset_kg, step = Decimal(preset or readings.settings["preset_kg"]), last_digit(inputs.control_d_kg(readings))
    return ScaleRow.control_kg.question(
        decimals=_decimals(step),
        high=int(2 * preset_kg) + 1,
        usual=(preset_kg * Decimal("0.98"), preset_kg * Decimal("1.02")),
    )


def outcome(readings: Readings, row: Row) -> Outcome:
    """The screen that shows the result of one of the rows of `readings`."""
    run = ScaleRow(row)
    test, d_kg = run.test, readings.setting("d_kg")
    series = weighings(readings, test)
    weighing = next(each for each in series if each.row == row)
    body = Text("Reading: {value} kg")(value=run.indication_kg.text)
    if test == "fill":
        limit = Decimal(plain(spec.FILL_LIMIT_PCT[readings.settings["class"]]))
        deviation_pct = shown(weighing.error_kg / weighing.load_kg * 100, signed=True)
        return Outcome("saved", Text("Fill deviation"), body, deviation_pct, "%", limit)
    centre = [w for w in series if w.run.position == "centre" and w is not weighing]
    title, value_kg, limit_kg = Text("Error E"), weighing.error_kg, None
    if centre:
        title, value_kg = Text("Difference Ipk"), weighing.indication_kg - centre[0].indication_kg
    elif test == "creep" and weighing is not series[0]:
        title, value_kg = spec.TESTS[test], weighing.unrounded_kg - series[0].unrounded_kg
        limit_kg = Decimal(plain(d_kg * spec.CREEP_LIMIT_D))
    elif test in ("weighing", "repeatability"):
        limit_kg = Decimal(plain(spec.mpe_kg(weighing.load_kg, d_kg)))
    return Outcome("saved", title, body, shown(value_kg, static_step(readings), signed=True), "kg", limit_kg)


def describe(row: Row) -> Words:
    """A weighing in a few words, for a list."""
    run = ScaleRow(row)
    name = spec.POSITIONS[run.position] if run.position else spec.TESTS[run.test]
    return Text("{test}: {value} kg")(test=name, value=run.indication_kg.text)
