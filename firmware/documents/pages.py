"""The certificate and the raw record as the blocks that `document.typ` lays out."""

from collections.abc import Sequence

from firmware.documents import sections
from firmware.documents.facts import VERDICTS, Facts
from firmware.documents.plots import drawing
from firmware.documents.subscripts import with_subscripts
from hal.text import Text, Words
from procedures.content import Plot, Table
from procedures.record import DETAILS

Block = dict[str, object]
RESULT_PAGES: Block = {"kind": "results"}
END: Block = {"kind": "end", "words": Text("Nothing follows")}
VERDICT = Text("Conclusion")
FAILED_ITEMS = Text("Items that do not conform")
MISSING = Text("Asked for by the specification, but missing")
INVALID = Text("Why no certificate may be issued")
DEVIATIONS = Text("Deviations from the specification")
ON_THE_COVER = ("customer", "customer_address", "instrument", "model", "serial", "maker")
FURTHER = ("asset_number", "range", "accuracy_class", "received")


def certificate(facts: Facts) -> Block:
    blocks = [
        _cover(facts),
        _fields(Table(Text("Further particulars of the item"), (), facts.details(*FURTHER))),
        *_laid_out(
            sections.method(facts), *map(with_subscripts, (sections.standard_set(facts), sections.standards(facts)))
        ),
        _fields(sections.conditions(facts)),
        *_laid_out(sections.provenance(facts)),
        *_listed(Text("Statements"), facts.statements()),
        RESULT_PAGES,
        *_results(facts, [*facts.content.certificate, *([stated.table] if (stated := facts.conformity) else [])]),
        *(_laid_out(sections.amendments(facts, facts.issue.first_at)) if facts.issue and facts.issue.first_at else []),
        END,
    ]
    return _document(facts, facts.title, blocks)


def raw_record(facts: Facts) -> Block:
    details: list[list[Words]] = [*facts.details(*ON_THE_COVER, *FURTHER), [facts.terms.date, facts.period]]
    details += [[VERDICT, VERDICTS[facts.verdict]]] if facts.verdict else []
    details += [[facts.terms.due, str(facts.due)]] if facts.due else []
    signers = _signers(facts)[:0:-1]
    blocks: list[Block] = [
        {"kind": "title", "warnings": facts.warnings()},
        _fields(Table(Text("Customer and item"), (), details)),
        # At the head, where no break of a page can leave them alone.
        {"kind": "signatures", "signers": signers, "date": [Text("Date signed"), _issued_on(facts)]},
        *_laid_out(
            sections.method(facts), *map(with_subscripts, (sections.standard_set(facts), sections.standards(facts)))
        ),
        _fields(sections.conditions(facts)),
        *_laid_out(sections.provenance(facts)),
        *_results(facts, facts.content.raw),
        *_laid_out(sections.readings(facts), sections.settings(facts), sections.corrections(facts)),
        *_laid_out(sections.log(facts)),
        *_laid_out(*sections.trip_plots(facts), sections.amendments(facts)),
        END,
    ]
    return _document(facts, facts.terms.raw, blocks)


def _document(facts: Facts, title: Text, blocks: Sequence[Block]) -> Block:
    return {
        "title": title,
        "number": facts.number,
        "number_label": Text("Document No."),
        "page": Text("Page {page} of {pages}")(page="{page}", pages="{pages}"),
        "laboratory": facts.laboratory_words("name"),
        "has_logo": bool(facts.laboratory.logo),
        "has_mark": bool(facts.laboratory.mark and _is_accredited(facts)),
        "issued": facts.issue and [facts.issue.day.year, facts.issue.day.month, facts.issue.day.day],
        "marks": facts.marks,
        "seal": facts.seal,
        "blocks": blocks,
    }


def _cover(facts: Facts) -> Block:
    laboratory = facts.laboratory
    fields = facts.details(*ON_THE_COVER)
    if facts.verdict:
        basis = sections.joined([facts.basis, facts.procedure.basis.remark or ""])
        fields += [[Text("Technical basis"), basis], [VERDICT, VERDICTS[facts.verdict]]]
    dates: list[list[Words]] = [[facts.terms.date, facts.period], [Text("Date of issue"), _issued_on(facts)]]
    dates += [[facts.terms.due, str(facts.due)]] if facts.due else []
    contact = [
        (Text("Postcode"), laboratory.postcode),
        (Text("Telephone"), laboratory.phone),
        (Text("Fax"), laboratory.fax),
        (Text("E-mail"), laboratory.email),
        (Text("Website"), laboratory.website),
        (Text("Authorisation No."), laboratory.authorisation),
    ]
    return {
        "kind": "cover",
        "warnings": facts.warnings(),
        "accreditation": laboratory.accreditation * _is_accredited(facts),
        "note": laboratory.cover_note,
        "fields": fields,
        "signers": _signers(facts),
        "dates": dates,
        "stamp": Text("Laboratory's stamp"),
        "name_label": Text("Name of the laboratory"),
        "address": [Text("Address of the laboratory"), facts.laboratory_words("address")],
        "contact": [pair for pair in contact if pair[1]],
    }


def _issued_on(facts: Facts) -> str:
    return str(facts.issue.day) if facts.issue else ""


def _is_accredited(facts: Facts) -> bool:
    """Whether the document may bear the accreditation's mark, which goes only on what is issued."""
    return facts.issue is not None


def _signers(facts: Facts) -> list[list[Words]]:
    """Each signer's role, and the printed name under the line for the signature."""
    approver = sections.joined([facts.detail("approver"), facts.laboratory.approver_title])
    return [
        [DETAILS["approver"], approver],
        *facts.details("checker"),
        [facts.terms.technician, facts.detail("technician")],
    ]


def _results(facts: Facts, parts: Sequence[Table | Plot]) -> list[Block]:
    evaluation = facts.evaluation
    return [
        *_listed(INVALID, evaluation.invalid),
        *_listed(FAILED_ITEMS, evaluation.failures if facts.verdict else []),
        *_laid_out(*map(with_subscripts, parts), *facts.budgets),
        *_listed(MISSING, evaluation.missing),
        *_listed(DEVIATIONS, evaluation.deviations or [Text("None recorded")]),
    ]


def _laid_out(*parts: Table | Plot) -> list[Block]:
    """The blocks for these tables and plots, less any that has nothing to show."""
    blocks: list[Block] = []
    for part in parts:
        if isinstance(part, Table) and part.rows:
            blocks.append({"kind": "table", **vars(part)})
        elif isinstance(part, Plot) and any(series.points for series in part.series):
            blocks.append(drawing(part))
    return blocks


def _fields(table: Table) -> Block:
    """A block of labelled fields, two to a line, each with room to be filled in by hand."""
    return {"kind": "fields", "title": table.title, "rows": table.rows}


def _listed(title: Text, items: Sequence[Words]) -> list[Block]:
    return [{"kind": "list", "title": title, "items": items}] if items else []
