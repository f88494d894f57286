"""Errors, repeatability and uncertainty: 7.2.2.3, 7.2.3 and Annex C."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from hal.text import Text, Words
from procedures.evaluation import Evaluation, Readings, bad_row
from procedures.hydrogen_dispenser import specification as spec
from procedures.hydrogen_dispenser.budget import scale_interval_kg, window_s, zone_terms
from procedures.hydrogen_dispenser.corrections import (
    LABELS,
    Mass,
    corrections,
    density_g_l,
    mean_corrections,
    total_kg,
)
from procedures.hydrogen_dispenser.crosscheck import disagreements, references
from procedures.hydrogen_dispenser.fitness import comparison_terms, run_objections, weighing_flag
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.metrology.budget import COVERAGE_FACTOR, Budget, Term, standard
from procedures.metrology.gas import ROOM_K
from procedures.metrology.rounding import Figure, figure, plain, shown, step_of_u, u_figure
from procedures.metrology.statistics import RANGE_COEFFICIENTS, mean, range_deviation, worst
from procedures.record import Row

MOST_RUNS = max(RANGE_COEFFICIENTS)


@dataclass(frozen=True)
class ZoneResult:
    """The errors of one zone's runs, and their budget."""

    errors_pct: Sequence[Fraction]
    budget: Budget | None
    """One run has no spread, and so no uncertainty."""

    @property
    def error_pct(self) -> Fraction:
        return mean(self.errors_pct)

    def figures(self) -> dict[str, Any]:
        step = step_of_u(self.budget.expanded_u if self.budget else None)
        return {
            "errors_pct": [figure(error, step, signed=True) for error in self.errors_pct],
            "error_pct": figure(self.error_pct, step, signed=True),
            "repeatability_pct": figure(range_deviation(self.errors_pct), step) if self.budget else None,
            "u_pct": u_figure(self.budget.u) if self.budget else None,
            "U_pct": u_figure(self.budget.expanded_u) if self.budget else None,
        }


def error_pct(row: Row, correction_kg: Fraction = Fraction(0)) -> Fraction:
    """A run's indication error by formula 2, with this correction added to its reference."""
    run = DispenserRow(row)
    reference_kg = run.reference_kg + correction_kg
    return (run.dispenser_kg - reference_kg) / reference_kg * 100


def series_of(row: Row) -> str:
    """Whether a run was made before adjustment or after it. One that does not say was made before."""
    return DispenserRow(row).series or spec.AS_FOUND


def runs_among(rows: Iterable[Row], series: str, zone: str) -> list[Row]:
    """Those of these rows that are of one series and one zone."""
    return [row for row in rows if DispenserRow(row).text(DispenserRow.zone) == zone and series_of(row) == series]


def runs_of(readings: Readings, series: str, zone: str) -> list[Row]:
    """The runs that count in one series and one zone."""
    return runs_among(readings.rows, series, zone)


def run_name(readings: Readings, row: Row) -> Text:
    """A run's name as the certificate's table numbers it, where rows that do not count are left out."""
    zone, series = DispenserRow(row).zone, series_of(row)
    name = Text("{zone} run {number}")(zone=zone, number=runs_of(readings, series, zone).index(row) + 1)
    return Text("{zone}, {series}")(zone=name, series=spec.SERIES[series]) if series == spec.AS_LEFT else name


def series_in(readings: Readings) -> list[str]:
    """The series that the job has. The last is the dispenser as it was left."""
    is_adjusted = any(series_of(row) == spec.AS_LEFT for row in readings.rows) or was_adjusted(readings)
    return list(spec.SERIES) if is_adjusted else [spec.AS_FOUND]


def was_adjusted(readings: Readings) -> bool:
    note = (readings.notes or {}).get("adjusted")
    return note is not None and note.values["adjusted"] == "yes"


def evaluate(readings: Readings) -> Evaluation:
    """The errors, repeatability and U of each zone and of the dispenser, plain and corrected."""
    _refuse_impossible(readings)
    evaluation = Evaluation(deviations=list(_deviations(readings)), invalid=list(_objections(readings)))
    names = series_in(readings)
    *earlier, latest = (_series(readings, name, len(names) > 1, evaluation) for name in names)
    evaluation.figures = latest | ({"as_found": earlier[0]} if earlier else {})
    flows = [run.peak_flow_kg_min for run in map(DispenserRow, readings.rows) if run.peak_flow_kg_min is not None]
    evaluation.figures["peak_flow_kg_min"] = figure(max(flows)) if flows else None
    if readings.notes is not None and not flows:
        evaluation.missing.append(Text("The greatest flow (7.2.1.2) was not measured"))
    evaluation.figures["cross_check"] = [
        {"run": str(row.number), "agree": not disagreements(masses)} | _masses(masses)
        for row in readings.rows
        if len(masses := references(readings, row)) > 1
    ]
    return evaluation


def _refuse_impossible(readings: Readings) -> None:
    nwp_mpa = readings.setting("nwp_mpa")
    zones = {zone.name: zone for zone in spec.ZONES}
    for row in readings.rows:
        name = DispenserRow(row).zone
        if (zone := zones.get(name)) and zone.nwp_mpa != nwp_mpa:
            message = Text("{zone} is a zone of {its} MPa dispensers, and nwp_mpa is {given}")
            raise bad_row(row, message(zone=zone.name, its=zone.nwp_mpa, given=nwp_mpa))
        DispenserRow.window_s.read(row)  # Refuses one that is not above zero.
        if row in runs_of(readings, series_of(row), name)[MOST_RUNS:]:
            message = Text("{zone} has more than {most} runs, where the range coefficients end")
            raise bad_row(row, message(zone=name, most=MOST_RUNS))


def _series(readings: Readings, series: str, is_named: bool, evaluation: Evaluation) -> dict[str, Any]:
    zones = [zone.name for zone in spec.zones_for(readings.setting("nwp_mpa"))]
    figures = _group(readings, series, zones, is_named, evaluation)
    if wants_mmq(readings) or runs_of(readings, series, spec.MMQ):
        figures["mmq"] = _group(readings, series, [spec.MMQ], is_named, evaluation)
    return figures


def wants_mmq(readings: Readings) -> bool:
    """Whether the job has runs at the minimum measured quantity, which is a whole delivery and so never dynamic."""
    return readings.method != "dynamic" and bool(readings.optional("mmq_kg"))


def _group(
    readings: Readings, series: str, zones: Sequence[str], is_named: bool, evaluation: Evaluation
) -> dict[str, Any]:
    plain_zones, corrected_zones, terms = {}, {}, {}
    for zone in zones:
        title = Text("{zone}, {series}")(zone=zone, series=spec.SERIES[series]) if is_named else zone
        rows, wanted = runs_of(readings, series, zone), readings.setting("runs")
        if len(rows) < wanted:
            message = Text("{zone}: {done} of {wanted} runs")
            evaluation.missing.append(message(zone=title, done=len(rows), wanted=wanted))
        if rows:
            terms[zone] = masses = mean_corrections(readings, rows)
            results = plain_zones[zone], corrected_zones[zone] = _zone(readings, rows, masses, title)
            printed = results if any(mass.g for mass in masses.values()) else results[:1]
            evaluation.budgets += [result.budget for result in printed if result.budget]
    figures, corrected = _overall(plain_zones), _overall(corrected_zones)
    for zone, masses in terms.items():
        corrected["zones"][zone]["terms"] = {term: _with_u(mass) for term, mass in masses.items()}
        figures["zones"][zone]["soc_pct"] = [_charge_pct(readings, row) for row in runs_of(readings, series, zone)]
    return figures | {"corrected": corrected}


def _charge_pct(readings: Readings, row: Row) -> Figure | None:
    """The state of charge at the end of a fill: the gas's density, as a share of that in a full cylinder."""
    run = DispenserRow(row)
    if not run.has(DispenserRow.p2_mpa, DispenserRow.t2_k):
        return None
    found = density_g_l(readings, float(run.p2_mpa), float(run.t2_k))
    full = density_g_l(readings, float(readings.setting("nwp_mpa")), ROOM_K)
    return figure(100 * found / full, "0.1") if found and full else None


def _zone(readings: Readings, rows: list[Row], masses: dict[str, Mass], title: Words) -> tuple[ZoneResult, ZoneResult]:
    """The specification's result, and the corrected one."""
    errors = [error_pct(row) for row in rows]
    corrected = [error_pct(row, total_kg(corrections(readings, row))) for row in rows]
    if len(rows) < 2:
        return ZoneResult(errors, None), ZoneResult(corrected, None)
    pct_per_g = Fraction(1, 10) / mean([run.reference_kg for run in map(DispenserRow, rows)])
    compared = comparison_terms(readings, rows)
    terms = zone_terms(readings, rows, errors) + compared
    # These two are faults of the rig's own weighing. A result that leaves them in must own up to them.
    if left_in_kg := total_kg({name: mass for name, mass in masses.items() if name != "hose_vent_g"}):
        terms.append(standard(Text("Line gas and buoyancy, left uncorrected"), 1000 * left_in_kg * pct_per_g))
    added: list[Term] = [standard(LABELS[name], Fraction(m.u_g) * pct_per_g) for name, m in masses.items() if m.u_g]
    fuller = (*zone_terms(readings, rows, corrected), *compared, *added)
    return (
        ZoneResult(errors, Budget(title, "%", tuple(terms))),
        ZoneResult(corrected, Budget(Text("{zone}, corrected")(zone=title), "%", fuller)),
    )


def _overall(zones: dict[str, ZoneResult]) -> dict[str, Any]:
    results = zones.values()
    spreads = [range_deviation(result.errors_pct) for result in results if result.budget]
    # A zone with no U may hold the worst error, so the dispenser has a U only if every zone has one.
    expanded_us = [result.budget.expanded_u for result in results if result.budget]
    expanded_u = max(expanded_us) if zones and len(expanded_us) == len(zones) else None
    step = step_of_u(expanded_u)
    return {
        "zones": {name: result.figures() for name, result in zones.items()},
        "error_pct": figure(worst(result.error_pct for result in results), step, signed=True) if zones else None,
        "repeatability_pct": figure(max(spreads), step) if spreads else None,
        "U_pct": None if expanded_u is None else u_figure(expanded_u),
    }


def _with_u(mass: Mass) -> dict[str, Any]:
    expanded_g = COVERAGE_FACTOR * mass.u_g
    return {"g": figure(mass.g, step_of_u(expanded_g), signed=True), "U_g": u_figure(expanded_g)}


def _masses(masses: dict[str, Mass]) -> dict[str, Any]:
    found = {}
    for name, mass in masses.items():
        expanded_kg = COVERAGE_FACTOR * mass.u_g / 1000
        found[name] = {"kg": figure(mass.g / 1000, step_of_u(expanded_kg)), "U_kg": u_figure(expanded_kg)}
    return found


def unfit_reference(readings: Readings) -> Text | None:
    """Why the reference, as its certificate describes it, is not good enough for 6.2.1."""
    if readings.method == "gravimetric":
        interval_kg = scale_interval_kg(readings)
        message = Text("The scale's interval is {value} g; 6.2.1 allows 2 g")
        return message(value=plain(1000 * interval_kg)) if interval_kg > spec.SCALE_INTERVAL_LIMIT_KG else None
    u_pct = readings.setting("reference_u_pct")
    message = Text("The reference's U is {value} %; 6.2.1 asks for under 0.5 %")
    return message(value=plain(u_pct)) if u_pct > spec.REFERENCE_U_LIMIT_PCT else None


def run_flags(readings: Readings, row: Row) -> Iterator[Text]:
    """What is wrong with a run that still counts."""
    run = DispenserRow(row)
    if run.peak_flow_kg_min and run.peak_flow_kg_min > spec.FLOW_LIMIT_KG_MIN:
        yield Text("flow reached {value} kg/min; 7.2.1.2 allows 7.2")(value=run.peak_flow_kg_min.text)
    if readings.method == "dynamic" and window_s(readings, row) < spec.SHORTEST_WINDOW_S:
        yield Text("the readings are {value} s apart, not 60 s")(value=plain(window_s(readings, row)))
    yield from _outside_windows(run)
    if flag := weighing_flag(readings, row):
        yield flag
    if not any(run_objections(readings, row)):
        yield from disagreements(references(readings, row))


def _outside_windows(run: DispenserRow) -> Iterator[Text]:
    """Where a run began or ended outside Table 4. Such a run counts only where the station could do no better."""
    zone = next((zone for zone in spec.ZONES if zone.name == run.zone), None)
    windows = (
        (run.start_mpa, zone and zone.start_mpa, Text("it began at {value} MPa; Table 4 asks for {low}–{high}")),
        (run.end_mpa, zone and zone.end_mpa, Text("it ended at {value} MPa; Table 4 asks for {low}–{high}")),
    )
    for p_mpa, window, message in windows:
        if window and p_mpa is not None and not window[0] <= p_mpa <= window[1]:
            yield message(value=shown(p_mpa), low=window[0], high=window[1])


def _deviations(readings: Readings) -> Iterator[Text]:
    for row in readings.rows:
        for flag in run_flags(readings, row):
            yield Text("{run}: {flag}")(run=run_name(readings, row), flag=flag)


def _objections(readings: Readings) -> Iterator[Text]:
    if unfit := unfit_reference(readings):
        yield unfit
        return
    for row in readings.rows:
        for objection in run_objections(readings, row):
            yield Text("{run}: {flag}")(run=run_name(readings, row), flag=objection)
