"""The tables that every procedure's documents share. In them, a row that is short spans the remaining columns."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from firmware.documents.facts import Facts
from hal.channel import QUANTITIES
from hal.text import LANGUAGES, Text, Words, render
from procedures.content import Plot, Series, Table
from procedures.notation import zone_name
from procedures.operator import Choice
from procedures.procedure import Column
from procedures.record import DETAILS, DRAFT, IMPORTED, Record, Row
from procedures.steps.conditions import AIR, is_air
from procedures.steps.trace import points
from procedures.values import SELF_EVIDENT, UNPRINTED, value_of, words_of

NONE = "—"
KEYED = "*"
MOST_COLUMNS, MOST_TO_A_LINE = 9, 12
WHEN = Text("Date and time")
STATUS = Text("Status")
KEYED_REMARK = Text("* Keyed in by the operator. The rig measured, set or worked out the other values.")
INSPECTED = {"yes": Text("Conforms"), "no": Text("Does not conform")}


def joined(parts: Iterable[Words], between: str = " ") -> Text:
    """Words put together in each language."""
    words = list(parts)
    english, *others = (between.join(render(part, language) for part in words) for language in LANGUAGES)
    return Text(
        english.strip(), translations={name: words.strip() for name, words in zip(LANGUAGES[1:], others, strict=True)}
    )


def moment(at: datetime | None) -> str:
    return f"{at:%Y-%m-%d %H:%M:%S}" if at else NONE


def method(facts: Facts) -> Table:
    remark = facts.procedure.basis.remark
    rows: list[list[Words]] = [[Text("Technical basis"), facts.basis]]
    rows += [[Text("Status of the text"), remark]] if remark else []
    return Table(Text("Basis and method"), (), [*rows, [Text("Method"), facts.method.title]])


def standards(facts: Facts) -> Table:
    headings = [Text("Name of standard"), Text("Model; serial number"), DETAILS["range"]]
    headings += [Text("Uncertainty, class or MPE"), Text("Certificate; issued by"), Text("Valid until")]
    rows = [
        [
            cited.name,
            "; ".join(filter(None, (cited.model, cited.serial))),
            cited.range or NONE,
            cited.accuracy or NONE,
            "; ".join(filter(None, (cited.certificate, cited.issuer))),
            str(cited.expires),
        ]
        for cited in facts.record.standards
    ]
    return Table(Text("Standards used, and their traceability"), headings, rows or [[Text("None recorded")]])


def standard_set(facts: Facts) -> Table:
    """The 计量标准装置 under which the laboratory does this work, if it has named one."""
    own = facts.own
    headings = [
        Text("Name of standard"),
        DETAILS["range"],
        Text("Uncertainty, class or MPE"),
        Text("Its certificate"),
        Text("Valid until"),
    ]
    row = [
        own.get(name) or NONE
        for name in ("standard_set", "set_range", "set_accuracy", "set_certificate", "set_expires")
    ]
    return Table(Text("Measurement standard"), headings, [row] if own.get("standard_set") else [])


def air_of(record: Record) -> dict[str, list[str]]:
    """The lowest and the highest reading of each quantity of the air; only one where they are the same."""
    notes = [note.values for note in record.notes if is_air(note.key)]
    found = {
        question.key: sorted((each[question.key] for each in notes if question.key in each), key=Decimal)
        for question in AIR
    }
    return {name: list(dict.fromkeys([values[0], values[-1]])) for name, values in found.items() if values}


def conditions(facts: Facts) -> Table:
    values = air_of(facts.record)
    air = [[q.title, f"{' ~ '.join(values[q.key])} {q.unit}" if q.key in values else NONE] for q in AIR]
    return Table(Text("Place and ambient conditions"), (), [*facts.details("place"), *air])


def provenance(facts: Facts) -> Table:
    """The table that identifies the record, the rig, the software and the seal."""
    record = facts.record
    first = (record.opened.version, record.opened.checksum)
    versions = dict.fromkeys([first, *((entry.version, entry.checksum) for entry in record.resumptions)])
    rows: list[list[Words]] = [
        [Text("Record number"), record.id],
        [Text("Rig's serial number"), record.opened.rig or NONE],
    ]
    for version, checksum in versions:
        rows += [[Text("Software"), f"calrig {version}"], [Text("Software checksum"), f"SHA-256 {checksum}"]]
    return Table(Text("Record and software"), (), [*rows, [Text("Seal of the record"), facts.seal or NONE]])


def amendments(facts: Facts, since: datetime | None = None) -> Table:
    """Every change of a detail with its author, or those made `since` a moment."""
    details = dict(facts.record.opened.details)
    rows: list[list[Words]] = []
    for amendment in facts.record.amendments:
        for name, value in amendment.details.items() if not (since and amendment.at and amendment.at < since) else ():
            change = [DETAILS.get(name, name), details.get(name) or NONE, value or NONE]
            rows.append([moment(amendment.at), *change, amendment.by or NONE, amendment.reason or NONE])
        details |= amendment.details
    headings = [WHEN, Text("Detail"), Text("Changed from"), Text("Changed to"), Text("Changed by"), Text("Reason")]
    return Table(Text("Amendments"), headings, rows)


def corrections(facts: Facts) -> Table:
    """Every setting and note that was put right. A corrected reading stands among all the readings."""
    rows: list[list[Words]] = []
    for at, note, name, *values in facts.record.corrections:
        label = value_of(facts.procedure, name).label
        what = label if note is None else note.label if name in SELF_EVIDENT else joined([note.label, label], ": ")
        shown = [_shown(facts, name, value) if value else NONE for value in values]
        rows.append([moment(at), what, *shown])
    return Table(Text("Corrections"), [WHEN, Text("Detail"), Text("Changed from"), Text("Changed to")], rows)


def settings(facts: Facts, *, with_names: bool = False) -> Table:
    """The table of the job's settings, with where each came from.

    `with_names` adds the name under which `--set` takes each, for those who evaluate the data again.
    """
    record = facts.record
    keyed = {name for note in record.notes for name in note.keyed} | {each.name for each in record.corrections}
    is_table = record.note(IMPORTED) is not None
    rows: list[list[Words]] = []
    for name, value in facts.settings.items():
        source = Text("Keyed for the job") if name in keyed or is_table else Text("From the rig")
        source = source if name in record.settings else Text("By default")
        rows.append([value_of(facts.procedure, name).label, *[name] * with_names, _shown(facts, name, value), source])
    headings = [Text("Setting"), *[Text("Name in the record")] * with_names, Text("Value"), Text("Origin")]
    return Table(Text("Settings of the job"), headings, rows)


def _shown(facts: Facts, name: str, value: str, star: str = "") -> Words:
    """A stored value in words, or with its unit."""
    choices = (each for each in facts.procedure.settings if each.key == name and isinstance(each, Choice))
    words = next((each.options.get(value) for each in choices), None) or words_of(name, value)
    words = INSPECTED.get(value, value) if name == "passed" else words
    return (
        joined([joined([words, star], ""), _unit(value_of(facts.procedure, name).unit)])
        if words == value
        else joined([words, star], "")
    )


def status_of(record: Record, row: Row) -> tuple[Text, Sequence[Text]]:
    """Whether the row counts, and if not, why. The reader of tables knows the words for one that does not."""
    if row.number in record.voids:
        return Text("Voided"), [record.voids[row.number], *row.faults]
    return (Text("Invalid"), row.faults) if row.faults else (Text("Counted"), ())


def readings(facts: Facts) -> Table:
    """The table of every row ever saved.

    Cells beyond the procedure's table get a line of their own where the page is too narrow.
    """
    record = facts.record
    columns = [column for column in facts.method.columns if any(column.name in row.cells for row in record.rows)]
    named = {column.name for column in columns}
    others = list(dict.fromkeys(name for row in record.rows for name in row.cells if name not in named))
    if len(columns) + len(others) <= MOST_COLUMNS:
        values = {name: value_of(facts.procedure, name) for name in others}
        columns, others = columns + [Column(name, joined([each.label]), each.unit) for name, each in values.items()], []
    rows: list[list[Words]] = []
    for row in record.rows:
        status, reasons = status_of(record, row)
        cells = [_cell(row, column) for column in columns]
        rows.append([str(row.number), NONE if record.note(IMPORTED) else moment(row.at), *cells, status])
        further = {name: row.cells[name] for name in others if name in row.cells}
        for first in range(0, len(further), MOST_TO_A_LINE):
            rows.append(["", _in_words(facts, dict(list(further.items())[first : first + MOST_TO_A_LINE]), row.keyed)])
        rows += [["", reason] for reason in reasons]
        rows += [["", Text("Corrects row {row}")(row=row.replaces)]] if row.replaces else []
    return Table(Text("All readings"), [Text("No."), WHEN, *map(_heading, columns), STATUS], rows, KEYED_REMARK)


def log(facts: Facts) -> Table:
    """Inspections, trips and all else that happened besides the readings, in order of time."""
    record = facts.record
    events: list[tuple[datetime | None, Words, Words]] = [(record.opened.at, Text("Job opened"), "")]
    events += [
        (note.at, note.label, _in_words(facts, note.values, note.keyed)) for note in record.notes if note.key != DRAFT
    ]
    for aborted, reopened in record.reopenings:
        events += [(aborted.at, Text("Job aborted"), aborted.reason or ""), (reopened.at, Text("Job reopened"), "")]
    for retracted in record.retractions:
        gone: list[Words] = [*retracted.deviations, *(f"{each.name} {each.serial}" for each in retracted.standards)]
        events.append((retracted.at, Text("Entry retracted"), joined(gone, "; ")))
    events += [(trip.at, Text("Safety trip"), trip.text) for trip in record.trips]
    events += [(entry.at, Text("Job resumed"), f"calrig {entry.version}") for entry in record.resumptions]
    events.sort(key=lambda event: event[0].timestamp() if event[0] else 0)
    if closed := record.closed:
        ending = Text("Job completed") if closed.status == "complete" else Text("Job aborted")
        events.append((closed.at, ending, closed.reason or ""))
    rows = [[moment(at), what, values] for at, what, values in events]
    return Table(Text("Log of the job"), [WHEN, Text("Event"), Text("Particulars")], rows, KEYED_REMARK)


def trip_plots(facts: Facts) -> list[Plot]:
    """The pressures before each trip."""
    plots = []
    for trip in facts.record.trips:
        names = [name for name in trip.trace if name in QUANTITIES and QUANTITIES[name].unit == "MPa"]
        series = [Series(QUANTITIES[name].label, points(trip.trace, name), is_line=True) for name in names]
        if any(one.points for one in series):
            title = Text("Before the trip at {time}")(time=moment(trip.at))
            plots.append(Plot(title, "t / s", "p / MPa", series))
    return plots


def _heading(column: Column) -> Words:
    return joined([column.label, joined(["(", _unit(column.unit), ")"], "")]) if column.unit else column.label


def _unit(symbol: str) -> Words:
    """A unit as it is printed. Money is the one unit that is a word, and so is translated."""
    return Text(symbol, translations={"zh": symbol.replace("yuan", "元")}) if "yuan" in symbol else symbol


def _cell(row: Row, column: Column) -> Words:
    """One cell of the table of readings.

    A word is given in Chinese too, as the first Chinese spelling that its column has for it.
    """
    word, text = row.cells.get(column.name, ""), _starred(row.cells, column.name, row.keyed)
    chinese = next((other for other in column.words.get(word, ()) if not other.isascii()), None)
    if column.name in ("zone", "point"):
        return joined([zone_name(word), text.removeprefix(word)], "")
    return (
        Text(text.replace("-", " "), translations={"zh": chinese})
        if chinese and word.islower()
        else words_of(column.name, text)
    )


def _starred(values: Mapping[str, str], name: str, keyed: Sequence[str]) -> str:
    return values[name] + KEYED * (name in keyed) if name in values else NONE


def _in_words(facts: Facts, values: Mapping[str, str], keyed: Sequence[str]) -> Words:
    parts: list[Words] = []
    for name, value in values.items():
        shown = _shown(facts, name, value, KEYED * (name in keyed))
        if name not in UNPRINTED and value:
            parts.append(shown if name in SELF_EVIDENT else joined([value_of(facts.procedure, name).label, shown]))
    return joined(parts, "; ")
