"""What has been keyed in the calibration of a filling scale, for the overview."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from hal.text import BadInput, Text, Words
from procedures.filling_scale import inputs, prompts
from procedures.filling_scale import specification as spec
from procedures.filling_scale.row import INDICATIONS, ScaleRow, runs_of
from procedures.filling_scale.weighings import weighings
from procedures.job import Job
from procedures.operator import Choice, Outcome, Question
from procedures.record import Row
from procedures.registry import readings_of
from procedures.steps.asking import Asked
from procedures.typed_row import Numeric
from procedures.worksheet import Cells, Reworked, Worksheet

DISPLAYS = (ScaleRow.control_kg, *INDICATIONS.values())
"""The values into which a display is keyed. A row has one of the first three, or only the last."""
OTHER_CONTROL = Text("It was weighed on another control scale")
OTHER_READOUT = Text("Its display was read in the other way")
TRACKED = Text("Zero tracking hid its error")


def uses_rigs_scale(job: Job) -> bool:
    """Whether fills are weighed on the scale that the rig's serial port reads, if it has one."""
    return job.record.settings["control"] == "rig" or job.rig.facts.standards.control_scale is None


def _display_of(run: ScaleRow) -> Numeric | None:
    return next(filter(run.has, DISPLAYS), None)


def in_kg(cells: Cells) -> Cells:
    """The indication in kilograms, beside the display as it was keyed."""
    run = ScaleRow(cells)
    if (display := _display_of(run)) is None:
        return {}
    return {ScaleRow.indication_kg.key: f"{Decimal(run.text(display)).scaleb(-spec.UNIT_EXPONENTS[display.unit]):f}"}


class ScaleWorksheet(Worksheet):
    """The worksheet of a filling scale's calibration."""

    AMBIENT = spec.AMBIENT

    def set_up(self) -> Sequence[Asked]:
        return inputs.SET_UP if self.record.note("set_up") else ()

    def lapses(self, setting: str) -> Sequence[str]:
        return ("preload",) if setting == "max_kg" and not self.record.rows else super().lapses(setting)

    def row_questions(self, row: Row) -> Sequence[Question]:
        readings, run = readings_of(self.record), ScaleRow(row)
        test, display = run.test, _display_of(run)
        questions: list[Question] = []
        if display is ScaleRow.control_kg:
            if not inputs.is_integrated(readings):
                questions.append(prompts.control_indication(readings, run.text(ScaleRow.load_kg)))
        elif display and run.was_keyed(display):
            in_its_unit = replace(readings, settings={**readings.settings, "unit": display.unit})
            questions.append(prompts.indication(in_its_unit, prompts.expected_kg(readings, run)))
        if run.has(ScaleRow.added_kg):
            questions.append(replace(prompts.added_weights(readings), title=ScaleRow.added_kg.label, body=""))
        if test == "fill" and readings.settings["presets"] == "each":
            questions.append(replace(prompts.own_preset(readings, inputs.PRESET.title), key=ScaleRow.load_kg.key))
        elif test not in ("fill", "zero", "tare"):
            questions.append(replace(prompts.test_load(readings, test), title=ScaleRow.load_kg.label, body=""))
            if readings.settings["zero_tracking"] == "off":  # Otherwise the set-up decides it.
                options = {key: spec.TRACKING[key] for key in ("on", "off")}
                questions.append(Choice(ScaleRow.zero_tracking.key, ScaleRow.zero_tracking.label, "", options))
        return questions

    def sharing(self, row: Row, name: str) -> Sequence[Row]:
        """A test's load and its zero tracking are keyed once for all its readings."""
        test = ScaleRow(row).test
        if name not in (ScaleRow.load_kg.key, ScaleRow.zero_tracking.key) or test == "fill":
            return [row]
        return [row, *(each.row for each in runs_of(self.record.valid_rows(), test) if each.row != row)]

    def name(self, row: Row) -> Words:
        run = ScaleRow(row)
        if run.position:
            return spec.POSITIONS[run.position]
        alike = [each.row for each in runs_of(self.record.runs(), run.test)]
        short = {"fill": Text("Fill"), "repeatability": Text("Repeat")}.get(run.test, spec.TESTS[run.test])
        return Text("{number} {what}")(number=short, what=alike.index(row) + 1) if len(alike) > 1 else short

    def outcome(self, row: Row) -> Outcome:
        return prompts.outcome(readings_of(self.record), row)

    def rework(self, row: Row, cells: Cells) -> Reworked:
        if not _display_of(ScaleRow(cells)):
            return cells, row.faults
        cells = self._as_set(row, {**cells, **in_kg(cells)})
        run = ScaleRow(cells)
        if fault := self._unlike_the_set_up(row, run):
            return cells, [fault]
        try:
            alone = replace(readings_of(self.record), rows=[Row(number=row.number, cells=dict(cells), keyed=row.keyed)])
            weighings(alone, run.test)
        except BadInput as error:
            return cells, [error.text]
        return cells, []

    async def follow_up(self) -> None:
        await super().follow_up()
        if self.record.settings.get("control") == "integrated":
            await self.job.unset(*({"control_d_kg", "control_mpe_kg"} - self.job.presets.keys()))

    def _as_set(self, row: Row, cells: dict[str, str]) -> Cells:
        """The cells, with those that the set-up decides brought up to it."""
        settings, run, first = self.record.settings, ScaleRow(cells), ScaleRow(self.record.original(row))
        if run.test == "fill":
            if settings["presets"] != "each":
                cells.pop(ScaleRow.load_kg.key, None)
            elif first.has(ScaleRow.load_kg):
                cells.setdefault(ScaleRow.load_kg.key, first.load_kg.text)
        elif settings["zero_tracking"] != "off":
            is_beyond = settings["zero_tracking"] == "on" and first.zero_tracking == "out-of-range"
            cells[ScaleRow.zero_tracking.key] = "out-of-range" if is_beyond else settings["zero_tracking"]
        elif run.zero_tracking == "none":
            was_off = self.record.settings_of(row)["zero_tracking"] == "off"
            cells[ScaleRow.zero_tracking.key] = first.text(ScaleRow.zero_tracking) if was_off else "off"
        return cells

    def _unlike_the_set_up(self, row: Row, run: ScaleRow) -> Text | None:
        """Why a weighing that was made under an earlier set-up does not serve for this one."""
        test, is_integrated = run.test, self.record.settings["control"] == "integrated"
        if test == "fill" and not self._was_weighed_as_set(row):
            return OTHER_CONTROL
        has_readout = test != "eccentricity" and (test != "fill" or is_integrated)
        if has_readout and self.record.settings_of(row)["readout"] != self.record.settings["readout"]:
            return OTHER_READOUT
        return TRACKED if test in ("zero", "tare") and run.zero_tracking == "on" else None

    def _was_weighed_as_set(self, row: Row) -> bool:
        was_integrated = self.record.settings_of(row)["control"] == "integrated"
        if was_integrated or self.record.settings["control"] == "integrated":
            return was_integrated == (self.record.settings["control"] == "integrated")
        return ScaleRow(row).was_keyed(ScaleRow.indication_kg) or uses_rigs_scale(self.job)
