"""What is keyed for a delivery, and what follows from it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from hal.text import Text, Words
from procedures.evaluation import Readings
from procedures.job import Job
from procedures.metrology.rounding import plain, round_to, shown
from procedures.operator import Number, Outcome
from procedures.record import Row
from procedures.typed_row import Numeric
from procedures.urea_dispenser import specification as spec
from procedures.urea_dispenser.row import UreaRow
from procedures.urea_dispenser.runs import faults, neck_l, reached_qmax_l_min, run_of

Cells = Mapping[str, str]
TENTH = "0.1"
# A neck scale spans about this share of the nominal volume either way.
NECK_SHARE = Decimal("0.02")
# A delivery is stopped within about this share of it, which the first wheel is to reach in so many turns.
STOPPED_SHARE, MOST_TURNS = Decimal("0.002"), 25


def is_paid_for(job: Job) -> bool:
    """Whether this kind of verification checks the amount to pay."""
    return "payment" in spec.ITEMS[job.record.settings["kind"]]


def derived(job: Job, readings: Readings, cells: Cells) -> dict[str, str]:
    """The cells that follow from the keyed ones and the settings."""
    found = {UreaRow.unit_price.key: readings.settings["unit_price"]} if is_paid_for(job) else {}
    if (neck_mm := UreaRow(cells).neck_mm) is not None:
        # Every digit that a tenth of a millimetre can move.
        step_l = Decimal(1).scaleb(-max(3, _decimals(job.number("l_per_mm")) + 1))
        found[UreaRow.measure_l.key] = shown(neck_l(readings, neck_mm), step_l)
    return found


def faults_among(readings: Readings, cells: Cells) -> list[Text]:
    """Why a delivery with these cells does not count beside those of `readings`."""
    row = Row(number=0, cells=dict(cells))
    return list(faults(run_of(readings, row), reached_qmax_l_min(replace(readings, rows=[*readings.rows, row]))))


def outcome(readings: Readings, row: Row, name: Words) -> Outcome:
    """The screen that shows a saved run's error against the MPE."""
    error = shown(run_of(readings, row).error_pct, signed=True)
    return Outcome("saved", Text("Indication error"), name, error, "%", Decimal(shown(spec.MPE_PCT)))


def site_qmax_l_min(litres: str, seconds: str) -> str:
    """The flow of the trial run, as the setting stores it."""
    return shown(max(60 * Fraction(litres) / Fraction(seconds), Fraction(TENTH)), TENTH)


def _near(question: Number, nominal: Decimal, whole: Decimal) -> Number:
    """Start the wheels at what a full measure gives. `whole` is the full measure, in the question's unit."""
    near = round_to(nominal, Decimal(1).scaleb(-question.decimals))
    return replace(
        question, near=near, first_step=Decimal(1).scaleb((whole * STOPPED_SHARE / MOST_TURNS).adjusted() + 1)
    )


def _volume_question(job: Job, field: Numeric, decimals: int) -> Number:
    nominal_l = job.number("nominal_l")
    usual = (nominal_l * (1 - NECK_SHARE), nominal_l * (1 + NECK_SHARE))
    question = field.question(decimals, Decimal(1).scaleb(-decimals), math.ceil(2 * nominal_l), usual=usual)
    return _near(question, nominal_l, nominal_l)


def _decimals(value: Decimal) -> int:
    return len(plain(value).partition(".")[2])


def dispenser_question(job: Job) -> Number:
    return _volume_question(job, UreaRow.dispenser_l, _decimals(job.number("volume_step_l")))


def paid_question(job: Job) -> Number:
    full = job.number("nominal_l") * job.number("unit_price")
    usual = (full * (1 - 2 * NECK_SHARE), full * (1 + 2 * NECK_SHARE))
    high = max(999, math.ceil(2 * full))
    question = UreaRow.paid.question(decimals=2, high=high, usual=usual, body=Text("In yuan"))
    return _near(replace(question, unit=""), full, full)


def measure_question(job: Job, is_on_neck: bool) -> Number:
    """The question for what the measure holds: a height on its neck, or litres."""
    if not is_on_neck:
        return _volume_question(job, UreaRow.measure_l, 3)
    middle_mm, whole_mm = job.number("nominal_mm"), job.number("nominal_l") / job.number("l_per_mm")
    low, high = math.floor(middle_mm - 2 * whole_mm * NECK_SHARE), math.ceil(middle_mm + 2 * whole_mm * NECK_SHARE)
    question = UreaRow.neck_mm.question(decimals=1, low=max(low, 0) if middle_mm > 0 else low, high=high)
    return _near(question, middle_mm, whole_mm)


def temperature_question(job: Job, field: Numeric) -> Number:
    """The question for a temperature of the liquid. It starts from the last run's, since the liquid changes slowly."""
    last = next((run.text(field) for run in map(UreaRow, reversed(job.record.runs())) if run.has(field)), None)
    return field.question(decimals=1, low=-20, high=60, usual=spec.LIQUID_C, default=last)
