"""One delivery into the measure: formulas 1, 2 and 4 to 6, and the conditions under which it counts."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from hal.channel import QUANTITIES
from hal.text import Text
from procedures.evaluation import Readings, bad_row
from procedures.metrology.rounding import plain, round_to, shown
from procedures.record import Row
from procedures.typed_row import Numeric
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.row import LIQUID_TEMPERATURES, UreaRow

FEN = "0.01"
# Neither ice nor steam comes out of a nozzle: such a cell is in kelvin, or in the wrong column.
POSSIBLE_C = (-50, 100)


class Run(NamedTuple):
    """One delivery worked out: its true volume, its error, its flow and its payment."""

    row: Row
    measure_l: Fraction
    volume_l: Fraction
    """V_Bt: what the measure holds, at the nozzle's temperature."""
    error_pct: Fraction
    flow_l_min: Fraction | None
    unit_price: Fraction | None
    due_yuan: Fraction | None
    """P_C."""
    overpaid_yuan: Fraction | None
    """E_P."""

    @property
    def point(self) -> str:
        return UreaRow(self.row).point


def neck_l(readings: Readings, neck_mm: Fraction) -> Fraction:
    """The volume in the measure when the liquid stands at this height on its neck."""
    return readings.setting("nominal_l") + (neck_mm - readings.setting("nominal_mm")) * readings.setting("l_per_mm")


def run_of(readings: Readings, row: Row) -> Run:
    """Work out the delivery of a row. Raises `BadInput` for an impossible one."""
    cells = UreaRow(row)
    if cells.point not in spec.WINDOWS:
        raise UreaRow.point.empty(row)
    dispenser_l, measure_l = cells.dispenser_l, _measure_l(readings, cells)
    nozzle_c, measure_c = _liquid_c(row, UreaRow.nozzle_c), _liquid_c(row, UreaRow.measure_c)
    growth = spec.UREA_EXPANSION_PER_K * (nozzle_c - measure_c)
    growth += readings.setting("expansion_per_k") * (measure_c - spec.REFERENCE_C)
    volume_l = measure_l * (1 + growth)
    flow_l_min = 60 * dispenser_l / cells.seconds if cells.seconds else None
    price = cells.unit_price or readings.optional("unit_price")
    due = overpaid = None
    if price and cells.paid is not None:
        due = _due_yuan(readings, price * dispenser_l, cells.paid)
        overpaid = cells.paid - due
    return Run(row, measure_l, volume_l, (dispenser_l / volume_l - 1) * 100, flow_l_min, price, due, overpaid)


def _measure_l(readings: Readings, cells: UreaRow) -> Fraction:
    if cells.neck_mm is None or cells.has(UreaRow.measure_l):
        return cells.measure_l
    measure_l = neck_l(readings, cells.neck_mm)
    if measure_l <= 0:
        raise bad_row(cells.row, Text("neck_mm is below the bottom of the measure"))
    return measure_l


def money_step_yuan(readings: Readings) -> Fraction:
    """The smallest amount that the dispenser shows; one fen where that is not given."""
    return readings.optional("money_step_yuan") or Fraction(FEN)


def _due_yuan(readings: Readings, exact_yuan: Fraction, paid_yuan: Fraction) -> Fraction:
    """The amount due, to the nearest step of money.

    On an exact half either neighbour is right, so the dispenser's choice stands.
    """
    step = money_step_yuan(readings)
    below = exact_yuan // step * step
    return min(below, below + step, key=lambda due: (abs(due - exact_yuan), abs(due - paid_yuan)))


def _liquid_c(row: Row, field: Numeric) -> Fraction:
    value = field.read(row)
    if not POSSIBLE_C[0] <= value <= POSSIBLE_C[1]:
        message = Text("{column} is {value}, which cannot be the liquid's temperature in °C")
        raise bad_row(row, message(column=field.key, value=value.text))
    return value


def stated_qmax_l_min(readings: Readings) -> Fraction | None:
    """Qmax by the nameplate, or what the site reaches if that is less (the note to 7.3.3)."""
    return min(filter(None, map(readings.optional, ("qmax_l_min", "site_qmax_l_min"))), default=None)


def reached_qmax_l_min(readings: Readings) -> Fraction | None:
    """The stated Qmax, which a run at Q1 that beats the trial raises as far as the nameplate's."""
    site = readings.optional("site_qmax_l_min")
    if site is None:
        return readings.optional("qmax_l_min")
    highest = max([site, *(run.flow_l_min or site for run in _runs_at(readings, "Q1"))])
    return min(highest, readings.optional("qmax_l_min") or highest)


def sound_runs(readings: Readings, point: str, qmax_l_min: Fraction | None) -> list[Run]:
    """The runs at a point that kept to its flow and to the liquid's range."""
    return [run for run in _runs_at(readings, point) if not any(faults(run, qmax_l_min))]


def _runs_at(readings: Readings, point: str) -> list[Run]:
    return [run_of(readings, row) for row in readings.rows if UreaRow(row).point == point]


def window_l_min(point: str, qmax_l_min: Fraction) -> tuple[Fraction, Fraction]:
    """The lowest and the highest flow of a flow point."""
    low, high = spec.WINDOWS[point]
    return low * qmax_l_min, high * qmax_l_min


def liquid_faults(row: Row) -> Iterator[Text]:
    """Each temperature of the liquid that is outside 7.1.2. Any of these stops the verification."""
    low, high = spec.LIQUID_C
    for field in LIQUID_TEMPERATURES:
        if not low <= (value := field.read(row)) <= high:
            message = Text("{quantity} {value} {unit} is outside {low} to {high}")
            yield message(quantity=field.label, value=value.text, unit=field.unit, low=low, high=high)


def faults(run: Run, qmax_l_min: Fraction | None) -> Iterator[Text]:
    """Why a delivery does not count: its liquid's temperature, or a flow outside its point's window."""
    yield from liquid_faults(run.row)
    if run.flow_l_min is not None and qmax_l_min is not None:
        low, high = window_l_min(run.point, qmax_l_min)
        if not low <= run.flow_l_min <= high:
            message = Text("{quantity} {value} {unit} is outside {low} to {high}")
            value, label = beyond(run.flow_l_min, low, high), QUANTITIES["flow_kg_min"].label
            yield message(quantity=label, value=value, unit="L/min", low=shown(low), high=shown(high))


def beyond(value: Fraction, low: Fraction, high: Fraction, *, signed: bool = False) -> str:
    """A value outside its limits, to as many decimals as it takes to see that it is."""
    step = Fraction(1, 100)
    while low <= round_to(value, plain(step)) <= high:
        step /= 10
    return shown(value, plain(step), signed=signed)
