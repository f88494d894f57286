"""A record as a PTB Digital Calibration Certificate, schema 3.3.0, with D-SI units."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from firmware.documents import sections
from firmware.documents.conformity import WORDS
from firmware.documents.facts import VERDICTS, Facts
from firmware.documents.pages import DEVIATIONS, FAILED_ITEMS, INVALID, MISSING, VERDICT
from firmware.tables.writing import printable
from hal.text import Problem, Text, Words, render
from procedures.content import Finding, Table
from procedures.metrology.budget import COVERAGE_FACTOR
from procedures.metrology.rounding import Figure
from procedures.record import DETAILS, Cited
from procedures.steps.conditions import AIR

ROOT = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si", "schemaVersion": "3.3.0"}
NOT_GIVEN = Text("Not given")
D_SI = {
    "%": r"\percent",
    "%FS": r"\percent",
    "kg": r"\kilogram",
    "g": r"\gram",
    "s": r"\second",
    "km": r"\kilo\metre",
    "L": r"\litre",
    "L/min": r"\litre\minute\tothe{-1}",
    "°C": r"\degreecelsius",
    "K": r"\kelvin",
    "kPa": r"\kilo\pascal",
    "MPa": r"\mega\pascal",
    "g/km": r"\gram\kilo\metre\tothe{-1}",
    "": r"\one",
}
TYPES = {
    "ambient_c": "basic_temperature",
    "ambient_rh_pct": "basic_humidityRelative",
    "consumed_g": "basic_measuredValue",
    "kg_per_100km": "basic_measuredValue",
}
"""PTB's types, where it has one. A range is given as two quantities, with `Min` and `Max` after the type."""
RESCALED = {"kg/100 km": ("g/km", 1)}
"""Units that D-SI cannot write: one that it can, and the power of ten between them."""


def dcc_export(facts: Facts) -> bytes:
    """The record's Digital Calibration Certificate, as XML."""
    if not facts.days:
        raise Problem(Text("The record bears no date, which a digital certificate needs."))
    root = Element("dcc:digitalCalibrationCertificate", ROOT)
    administrative = _add(root, "administrativeData")
    software = _add(administrative, "dccSoftware/software")
    _words(software, "name", "calrig")
    _add(software, "release", f"v{facts.record.opened.version}")
    _add(software, "type", "firmware")
    _words(software, "description", f"SHA-256 {facts.record.opened.checksum}")
    _core(_add(administrative, "coreData"), facts)
    _item(_add(administrative, "items/item"), facts)
    _parties(administrative, facts)
    _statements(_add(administrative, "statements"), facts)
    _measurement(_add(root, "measurementResults/measurementResult"), facts)
    indent(root)
    document: bytes = tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"


def _add(parent: Element, path: str, text: str | None = None) -> Element:
    """Add the elements of a path, each inside the last, and give the innermost.

    The schema refuses a text that is empty or has spaces at its ends.
    """
    for name in path.split("/"):
        parent = SubElement(parent, name if ":" in name else f"dcc:{name}")
    if text is not None:
        parent.text = printable(text).strip() or "-"
    return parent


def _words(parent: Element, path: str, *paragraphs: Words) -> None:
    element = _add(parent, path)
    for words in (words or NOT_GIVEN for words in paragraphs):
        if isinstance(words, str):
            _add(element, "content", words)
        else:
            for language in ("zh", "en"):
                _add(element, "content", render(words, language)).set("lang", language)


def _identify(parent: Element, *identities: tuple[str, Words, str]) -> None:
    listed = _add(parent, "identifications")
    for issuer, name, value in identities:
        identification = _add(listed, "identification")
        _add(identification, "issuer", issuer)
        _add(identification, "value", value)
        _words(identification, "name", name)


def _core(core: Element, facts: Facts) -> None:
    record, (first, last) = facts.record, facts.days
    _add(core, "countryCodeISO3166_1", "CN")
    _add(core, "usedLangCodeISO639_1", "zh")
    _add(core, "usedLangCodeISO639_1", "en")
    _add(core, "mandatoryLangCodeISO639_1", "zh")
    _add(core, "uniqueIdentifier", facts.number)
    own = [(Text("Record number"), record.id), (Text("Rig's serial number"), record.opened.rig)]
    own += [(Text("Seal of the record"), facts.seal)]
    _identify(core, *(("calibrationLaboratory", name, value) for name, value in own))
    if received := _iso_date(record.details.get("received", "")):
        _add(core, "receiptDate", received)
    _add(core, "beginPerformanceDate", str(first))
    _add(core, "endPerformanceDate", str(last))
    _add(core, "performanceLocation", "other")  # The place is free text, and is given as a statement.
    if facts.issue:
        _add(core, "issueDate", str(facts.issue.day))
    if facts.issue and facts.issue.supersedes:
        change = _add(core, "reportAmendedSubstituted")
        _add(change, "typeOfChange", "substituted")
        _add(change, "replacedUniqueIdentifier", facts.issue.supersedes)


def _iso_date(text: str) -> str | None:
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        return None


def _item(item: Element, facts: Facts) -> None:
    details = facts.record.details
    _words(item, "name", facts.detail("instrument"))
    if given := [pair for pair in facts.details("range", "accuracy_class") if pair[1]]:
        _words(item, "description", *(sections.joined(pair, ": ") for pair in given))
    if details.get("maker"):
        _words(item, "manufacturer/name", details["maker"])
    if details.get("model"):
        _add(item, "model", details["model"])
    asset = [("customer", DETAILS["asset_number"], details["asset_number"])] if details.get("asset_number") else []
    _identify(item, ("manufacturer", DETAILS["serial"], details.get("serial", "")), *asset)


def _parties(parent: Element, facts: Facts) -> None:
    laboratory, issuer = facts.laboratory, _add(parent, "calibrationLaboratory")
    if laboratory.authorisation:
        _add(issuer, "calibrationLaboratoryCode", laboratory.authorisation)
    contact = _add(issuer, "contact")
    _words(contact, "name", facts.laboratory_words("name"))
    for name, value in (("eMail", laboratory.email), ("phone", laboratory.phone)):
        if value:
            _add(contact, name, value)
    _words(contact, "location/further", sections.joined([facts.laboratory_words("address"), laboratory.postcode]))
    persons = _add(parent, "respPersons")
    for role in ("technician", "checker", "approver"):
        person = _add(persons, "respPerson")
        _words(person, "person/name", facts.detail(role))
        _add(person, "role", role)
        _add(person, "mainSigner", str(role == "approver").lower())
    customer = _add(parent, "customer")
    _words(customer, "name", facts.detail("customer"))
    _words(customer, "location/further", facts.detail("customer_address"))


def _statements(parent: Element, facts: Facts) -> None:
    def state(name: Words, paragraphs: Sequence[Words]) -> Element:
        statement = _add(parent, "statement")
        _words(statement, "name", name)
        _words(statement, "declaration", *paragraphs)
        return statement

    evaluation = facts.evaluation
    if warnings := facts.warnings():
        state(sections.joined(facts.marks or [facts.title]), warnings)
    if facts.verdict:
        statement = state(VERDICT, [VERDICTS[facts.verdict]])
        if facts.verdict != "incomplete":
            statement.set("refType", "basic_conformity")
            _add(statement, "conformity", facts.verdict)
    if stated := facts.conformity:
        statement = state(stated.table.title, [WORDS[stated.decision], stated.table.remark])
        statement.set("refType", "basic_conformity")
        if stated.decision != "undecided":
            _add(statement, "conformity", stated.decision)
    for row in sections.standard_set(facts).rows:
        state(Text("Measurement standard"), ["; ".join(map(str, row))])
    for title, items in (
        (INVALID, evaluation.invalid),
        (FAILED_ITEMS, evaluation.failures),
        (MISSING, evaluation.missing),
    ):
        if items:
            state(title, items)
    state(DEVIATIONS, evaluation.deviations or [Text("None recorded")])
    state(DETAILS["place"], [facts.detail("place")])
    if facts.due:
        statement = state(facts.terms.due, [str(facts.due)])
        statement.set("refType", "basic_recalibration")
        _add(statement, "date", str(facts.due))
    state(Text("Statements"), facts.statements())


def _measurement(measurement: Element, facts: Facts) -> None:
    basis, record = facts.procedure.basis, facts.record
    _words(measurement, "name", sections.joined([*facts.marks, facts.title]))
    method = _add(measurement, "usedMethods/usedMethod")
    _words(method, "name", facts.method.title)
    _words(method, "description", facts.basis, *filter(None, [basis.remark]))
    if basis.code:
        _add(method, "norm", basis.code)
    if record.standards:
        equipments = _add(measurement, "measuringEquipments")
        for cited in record.standards:
            _standard(_add(equipments, "measuringEquipment"), cited)
    if air := sections.air_of(record):
        _conditions(_add(measurement, "influenceConditions"), air)
    results = _add(measurement, "results")
    for finding in facts.content.findings:
        is_error = "error" in finding.key or finding in facts.content.errors
        _result(_add(results, "result"), finding, "basic_measurementError" if is_error else TYPES.get(finding.key))
    for finding in (each for each in facts.content.errors if each not in facts.content.findings):
        _result(_add(results, "result"), finding, "basic_measurementError")
    for table in (*facts.content.certificate, *facts.budgets):
        if isinstance(table, Table) and table.rows:
            _table(_add(results, "result"), table)
    if len(results) == 0:
        result = _add(results, "result")
        _words(result, "name", Text("Results"))
        _words(result, "data/text", Text("None recorded"))


def _conditions(conditions: Element, air: Mapping[str, Sequence[str]]) -> None:
    for question in (question for question in AIR if question.key in air):
        condition, kind, values = _add(conditions, "influenceCondition"), TYPES.get(question.key), air[question.key]
        _words(condition, "name", question.title)
        data = _add(condition, "data")
        for end, value in zip(("Min", "Max") if len(values) > 1 else ("",), values, strict=True):
            quantity = _add(data, "quantity")
            if kind:
                condition.set("refType", kind)
                quantity.set("refType", kind + end)
            _quantity(quantity, value, question.unit)


def _standard(equipment: Element, cited: Cited) -> None:
    equipment.set("refType", "basic_normalUsed")
    _words(equipment, "name", cited.name)
    facts = [(DETAILS["range"], cited.range), (Text("Uncertainty, class or MPE"), cited.accuracy)]
    facts += [(Text("Certificate; issued by"), f"{cited.certificate}; {cited.issuer}".rstrip("; "))]
    facts += [(Text("Valid until"), str(cited.expires))]
    _words(equipment, "description", *(sections.joined(pair, ": ") for pair in facts if pair[1]))
    if cited.model:
        _add(equipment, "model", cited.model)
    _identify(equipment, ("manufacturer", DETAILS["serial"], cited.serial))


def _result(result: Element, finding: Finding, kind: str | None) -> None:
    result.set("refType", f"calrig_{finding.key}")
    _words(result, "name", finding.label)
    quantity = _add(result, "data/quantity")
    if kind:
        quantity.set("refType", kind)
    _quantity(quantity, finding.figure.text, finding.unit, finding.expanded_u)


def _table(result: Element, table: Table) -> None:
    """A table of the printed certificate, cell for cell as text."""
    _words(result, "name", table.title)
    if table.remark:
        _words(result, "description", table.remark)
    data = _add(result, "data")
    for row in table.rows:
        cells = _add(data, "list")
        for position, cell in enumerate(row):
            quantity = _add(cells, "quantity")
            if table.headings and table.headings[position]:
                _words(quantity, "name", table.headings[position])
            _words(quantity, "noQuantity", cell or sections.NONE)


def _quantity(quantity: Element, value: str, unit: str, expanded_u: Figure | None = None) -> None:
    unit, power = RESCALED.get(unit, (unit, 0))
    if unit not in D_SI:  # Money has no SI unit.
        _words(quantity, "noQuantity", f"{value} {unit}")
        return
    if unit == "%FS":
        _words(quantity, "description", Text("In per cent of full scale"))
    real = _add(quantity, "si:real")
    _add(real, "si:value", f"{Decimal(value).scaleb(power):f}")
    _add(real, "si:unit", D_SI[unit])
    if expanded_u:
        uncertainty = _add(real, "si:measurementUncertaintyUnivariate/si:expandedMU")
        _add(uncertainty, "si:valueExpandedMU", f"{Decimal(expanded_u.text).scaleb(power):f}")
        _add(uncertainty, "si:coverageFactor", str(COVERAGE_FACTOR))
        _add(uncertainty, "si:coverageProbability", "0.95")
