"""Finding the tables of one kind in a file, by their headings."""

from collections.abc import Sequence

from firmware.tables.cells import Line, Sheet, about, on_sheet
from firmware.tables.layouts import Heading, Layout, layout_of, listed, missing_headings
from firmware.tables.names import spellings_of
from firmware.tables.sections import Divider, Division
from firmware.tables.turning import turnings
from hal.text import BadInput, Text
from procedures.procedure import Column

__all__ = ["Heading", "Headings", "Layout", "about", "heading_of", "spellings_of"]


def heading_of(column: Column) -> str:
    """A column's heading as templates and exports write it."""
    names = " ".join(dict.fromkeys((column.label.render("zh"), column.label.render("en"))))
    return f"{names} ({column.unit})" if column.unit else names


class Headings:
    """The finder of one kind of table in a file's sheets, by any of the ways to write its headings."""

    def __init__(self, columns: Sequence[Column], *, is_list: bool | None = None) -> None:
        """Prepare to find tables with these columns.

        The rows of a list are text. Where it is not said, a table is a list if no column has a unit.
        """
        self.columns = columns
        self.divider = Divider(columns, is_list=not any(each.unit for each in columns) if is_list is None else is_list)

    def divide(self, sheets: Sequence[Sheet]) -> list[Division]:
        """Each sheet of a workbook divided into its tables; of a text, the splitting that fits best."""
        glances = [self._glance(sheet) for sheet in sheets]
        if not any(glance.sections for glance in glances):
            raise BadInput(self._why_not(glances))
        if sheets[0].delimiter:
            glances = [max(glances, key=_fit)]
        return [self.divider.divide(glance.sheet) if glance.sections else glance for glance in glances]

    def find(self, sheets: Sequence[Sheet]) -> tuple[Sheet, int]:
        """The first sheet that holds such a table, and the index of its last line of headings."""
        division = max(self.divide(sheets), key=lambda each: (each.has_rows, bool(each.sections)))
        return division.sheet, division.sections[0].first - 1

    def are_in(self, sheets: Sequence[Sheet]) -> bool:
        """Whether any of the sheets has the headings of such a table."""
        return any(self._glance(sheet).sections for sheet in sheets)

    def closeness(self, sheets: Sequence[Sheet]) -> int:
        """The most columns that one set of headings names."""
        return max((_fit(self._glance(sheet))[2] for sheet in sheets), default=0)

    def are_on(self, line: Line) -> bool:
        """Whether this one line holds the headings of such a table."""
        return self.divider.bands.at([line], None) is not None

    def layout(self, line: Line) -> Layout:
        layout = layout_of([line], self.divider.captions)
        if layout.fault:
            raise BadInput(layout.fault)
        return layout

    def _glance(self, sheet: Sheet) -> Division:
        upright = self.divider.glance(sheet)
        if upright.has_rows or self.divider.bands.is_list:
            return upright
        turned = (self.divider.glance(each) for each in turnings(sheet, self.divider))
        return next((each for each in turned if each.has_rows), upright)

    def _why_not(self, glances: Sequence[Division]) -> Text:
        if not any(glance.sheet.lines for glance in glances):
            return next((each.sheet.flaw for each in glances if each.sheet.flaw), Text("it is empty"))
        closest = max(glances, key=_fit)
        name = closest.sheet.name if len(glances) > 1 else ""
        names = closest.nearest.layout.names if closest.nearest else set()
        lacking = [column for column in self.columns if column.name not in names]
        lacking = [column for column in lacking if column.is_required] or lacking
        if closest.nearest and (fault := closest.nearest.layout.misspelling):
            return on_sheet(name, fault)
        if closest.nearest and names:
            return on_sheet(name, missing_headings(closest.nearest.lines[-1].number, lacking))
        return Text("no row has the headings {names}")(names=listed(lacking))


def _fit(division: Division) -> tuple[bool, bool, int, int]:
    band = division.sections[0].band if division.sections else division.nearest
    names, cells = (len(band.layout.names), len(band.lines[0].cells)) if band else (0, 0)
    return division.has_rows, bool(division.sections), names, -cells if division.sections else cells
