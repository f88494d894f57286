"""The result pages: Annex A for the raw record and Annex B for the certificate, in the scale's own unit."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from hal.text import Text, Words
from procedures.content import Content, Finding, Plot, Series, Table
from procedures.evaluation import Evaluation, Readings
from procedures.filling_scale import conditions, inputs
from procedures.filling_scale import specification as spec
from procedures.filling_scale.evaluate import rows_due, static_step
from procedures.filling_scale.row import ScaleRow, runs_of
from procedures.filling_scale.weighings import Weighing, by_load, weighings
from procedures.metrology.rounding import Figure, plain, shown
from procedures.record import Record

NONE = "—"
FILL_DEVIATION = Text("Fill deviation")
RESULT_KEYS = {
    "zero": "zero_error_kg",
    "tare": "tare_error_kg",
    "repeatability": "repeatability_kg",
    "eccentricity": "eccentricity_kg",
    "creep": "creep_kg",
}


def content(readings: Readings, evaluation: Evaluation, record: Record | None) -> Content:
    """The main results and the result pages of a scale's calibration."""
    readings = inputs.with_preset(readings)
    pages, figures = _Pages(readings, evaluation), evaluation.figures
    findings, fill_pages = [], list[Table | Plot]()
    if fill := figures["fill"]:
        findings.append(Finding("fill.worst_kg", FILL_DEVIATION, fill["worst_kg"], "kg", fill["U_kg"]))
        findings.append(Finding("fill.worst_pct", Text("Relative deviation"), fill["worst_pct"], "%"))
        fill_pages = [pages.fills(), pages.plot()]
    findings += [
        Finding(key, spec.TESTS[test], figures[key], "kg") for test, key in RESULT_KEYS.items() if figures[key]
    ]
    static = [pages.static(test) for test in spec.TESTS if test != "fill" and runs_of(readings.rows, test)]
    return Content(
        findings,
        raw=[pages.set_up(), *static, *fill_pages, pages.results()],
        certificate=[pages.results(), pages.set_up(), *fill_pages[1:]],
        errors=findings[:1] if fill else [],
        error_limit=Decimal(plain(inputs.fill_limit_kg(readings))) if fill else None,
    )


@dataclass(frozen=True)
class _Pages:
    """Builds the tables and the plot of one calibration."""

    readings: Readings
    evaluation: Evaluation

    @property
    def unit(self) -> str:
        return self.readings.settings["unit"]

    def mass(self, kg: Figure | Fraction | str | None) -> str:
        """A mass in the scale's unit. Only the point moves, so nothing is rounded twice."""
        if kg is None:
            return NONE
        text = kg.text if isinstance(kg, Figure) else kg if isinstance(kg, str) else plain(kg)
        return format(Decimal(text).scaleb(spec.UNIT_EXPONENTS[self.unit]), "+f" if text[0] == "+" else "f")

    def with_unit(self, kg: Figure | Fraction | str | None, prefix: str = "") -> str:
        return NONE if kg is None else f"{prefix}{self.mass(kg)} {self.unit}"

    def error(self, kg: Fraction) -> str:
        return self.mass(shown(kg, static_step(self.readings), signed=True))

    def read(self, weighing: Weighing) -> list[Words]:
        """A weighing's indication and added weights, as they are printed."""
        run = weighing.run
        return [self.mass(run.indication_kg.text), NONE if run.added_kg is None else self.mass(run.added_kg.text)]

    def set_up(self) -> Table:
        readings, settings = self.readings, self.readings.settings
        numbers = (inputs.MAX, inputs.MIN, inputs.INTERVAL, inputs.PRESET)
        rows: list[list[Words]] = [[q.title, self.with_unit(settings[q.key])] for q in numbers if q.key in settings]
        control = "integrated" if inputs.is_integrated(readings) else "separate"
        rows += [[inputs.CLASS.title, settings["class"]], [inputs.CONTROL.title, inputs.CONTROL.options[control]]]
        if self.evaluation.figures["fill"]:
            rows.append([Text("Control scale's MPE"), self.with_unit(inputs.control_mpe_kg(readings), "±")])
        if settings["readout"] == "fine" or any(ScaleRow(row).has(ScaleRow.added_kg) for row in readings.rows):
            rows.append([inputs.READOUT.title, inputs.READOUT.options[settings["readout"]]])
        for test in ("repeatability", "eccentricity", "creep"):
            states = (run.zero_tracking or settings.get("zero_tracking") for run in runs_of(readings.rows, test))
            label = Text("Zero tracking: {test}")(test=spec.TESTS[test])
            rows += [[label, spec.TRACKING[state]] for state in dict.fromkeys(states) if state]
        if air := [note.values["ambient_c"] for note in conditions.air_notes(readings)]:
            rows.append([Text("Air temperature"), " → ".join(air) + " °C"])
        return Table(Text("Scale and method"), (), rows)

    def results(self) -> Table:
        figures, due = self.evaluation.figures, rows_due(self.readings)

        def line(test: str, limit_kg: Figure | Fraction | None = None) -> list[Words]:
            result = figures[RESULT_KEYS[test]]
            if result is None:
                is_excused = test not in due and "preset_kg" in self.readings.settings
                return [spec.TESTS[test], Text("Not required") if is_excused else NONE, NONE]
            return [spec.TESTS[test], self.with_unit(result), self.with_unit(limit_kg, "≤ ")]

        widest = (p["mpe_kg"] for p in figures["repeatability"] if p["s_kg"] == figures["repeatability_kg"])
        rows = [line("zero"), line("tare"), line("repeatability", next(widest, None))]
        fill, d_kg = figures["fill"], self.readings.optional("d_kg")
        if fill:
            limit = f"{self.with_unit(inputs.fill_limit_kg(self.readings), '±')} (±{fill['limit_pct'].text} %)"
            rows.append([FILL_DEVIATION, f"{self.with_unit(fill['worst_kg'])} ({fill['worst_pct'].text} %)", limit])
        else:
            rows.append([FILL_DEVIATION, NONE, NONE])
        rows += [line("eccentricity"), line("creep", d_kg and d_kg * spec.CREEP_LIMIT_D)]
        expanded_u = f"U = {self.with_unit(fill['U_kg'])}, k = 2" if fill else NONE
        rows.append([Text("Uncertainty of the fill test"), expanded_u, NONE])
        return Table(Text("Calibration results"), [Text("Test item"), Text("Result"), Text("Reference limit")], rows)

    def static(self, test: str) -> Table:
        """The form of one test with weights."""
        series = weighings(self.readings, test)
        more_headings, more = self._worked_out(test, series)
        first, labels = Text("No."), list[Words](str(n + 1) for n in range(len(series)))
        if test == "eccentricity":
            first, labels = ScaleRow.position.label, [spec.POSITIONS[w.run.text(ScaleRow.position)] for w in series]
        if test == "creep" and all(w.run.has(ScaleRow.time_min) for w in series):
            first, labels = ScaleRow.time_min.label, [f"{w.run.time_min.text} min" for w in series]
        headings = [first, Text("Load L"), Text("Indication I"), Text("Added weights ΔL"), *more_headings]
        rows = [
            [label, self.mass(w.run.text(ScaleRow.load_kg) or w.load_kg), *self.read(w), *cells]
            for label, w, cells in zip(labels, series, more, strict=True)
        ]
        return Table(spec.TESTS[test], headings, rows, Text("Unit: {unit}")(unit=self.unit))

    def _worked_out(self, test: str, series: list[Weighing]) -> tuple[list[Words], list[list[str]]]:
        """The columns that follow the readings. A result of a whole series stands in its first row."""
        figures, error = self.evaluation.figures, Text("Error E")
        if test == "weighing":
            rows = [[self.mass(p[key]) for key in ("error_kg", "corrected_kg", "mpe_kg")] for p in figures["weighing"]]
            return [error, Text("Corrected error Ec"), "MPE"], rows
        if test == "eccentricity":
            differences, result = figures["eccentric_differences_kg"], self.mass(figures["eccentricity_kg"])
            rows = [[self.mass(differences.get(w.run.position)), result * (w is series[0])] for w in series]
            return [Text("Difference Ipk"), Text("Eccentricity Ip")], rows
        if test == "creep":
            limit = self.mass(self.readings.setting("d_kg") * spec.CREEP_LIMIT_D)
            rows = [[self.error(w.unrounded_kg - series[0].unrounded_kg), limit] for w in series[1:]]
            return [Text("Change of indication"), "MPE"], [[NONE, NONE], *rows]
        if test == "repeatability":
            groups = by_load(series)
            results = {groups[p["load_kg"].value][0].row.number: self.mass(p["s_kg"]) for p in figures["repeatability"]}
            return [error, spec.TESTS[test]], [[self.error(w.error_kg), results.get(w.row.number, "")] for w in series]
        return [error], [[self.error(w.error_kg)] for w in series]

    def fills(self) -> Table:
        fill = self.evaluation.figures["fill"]
        results = zip(weighings(self.readings, "fill"), fill["masses_kg"], fill["deviations_kg"], strict=True)
        rows = [
            [
                str(n),
                self.mass(weighing.load_kg),
                *self.read(weighing),
                self.mass(mass),
                self.mass(deviation),
                fill["worst_pct"].text * (n == 1),
            ]
            for n, (weighing, mass, deviation) in enumerate(results, start=1)
        ]
        headings = [
            Text("No."),
            inputs.PRESET.title,
            Text("Control scale's indication"),
            Text("Added weights ΔL"),
            Text("Filled mass"),
        ]
        headings += [FILL_DEVIATION, Text("Largest deviation (%)")]
        remark = Text("The preset is cylinder plus gas. Unit: {unit}")
        return Table(spec.TESTS["fill"], headings, rows, remark(unit=self.unit))

    def plot(self) -> Plot:
        fill, fills = self.evaluation.figures["fill"], weighings(self.readings, "fill")
        points = [(float(n), float(100 * each.error_kg / each.load_kg)) for n, each in enumerate(fills)]
        limit_pct = float(fill["limit_pct"].value)
        return Plot(
            Text("Fill deviations, with U and the class limit"),
            Text("No."),
            Text("Deviation (%)"),
            [Series(FILL_DEVIATION, points, [float(100 * fill["U_kg"].value / each.load_kg) for each in fills])],
            limits=(-limit_pct, limit_pct),
            categories=[str(n + 1) for n in range(len(points))],
        )
