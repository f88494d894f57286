"""What the documents of one record say about it, whatever their format."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

from firmware.documents import outcome
from firmware.documents.conformity import Conformity, conformity_of
from firmware.records.laboratory import Laboratory
from hal.text import Text, Words
from procedures import registry
from procedures.content import Content, Table
from procedures.evaluation import Evaluation
from procedures.procedure import Basis, Method, Procedure
from procedures.record import DETAILS, IMPORTED, Record
from procedures.stating import result_of


@dataclass(frozen=True)
class Terms:
    """The words that differ between a calibration, a test and a verification."""

    title: Text
    unfinished: Text
    raw: Text
    technician: Text
    date: Text
    due: Text


NEXT_DUE = Text("Suggested next date")
TERMS = {
    "calibration": Terms(
        Text("Calibration Certificate"),
        Text("Unfinished Calibration"),
        Text("Raw Record of Calibration"),
        Text("Calibrated by"),
        Text("Date of calibration"),
        NEXT_DUE,
    ),
    "test": Terms(
        Text("Test Report"),
        Text("Unfinished Test"),
        Text("Raw Record of Test"),
        Text("Tested by"),
        Text("Date of test"),
        NEXT_DUE,
    ),
    "verification": Terms(
        Text("Verification Certificate"),
        Text("Unfinished Verification"),
        Text("Raw Record of Verification"),
        Text("Verified by"),
        Text("Date of verification"),
        Text("Valid until"),
    ),
}
VERDICTS = {
    "pass": Text("Conforms to the regulation"),
    "fail": Text("Does not conform to the regulation"),
    "incomplete": Text("None: the verification is incomplete"),
}


class Issue(NamedTuple):
    """The particulars of an issue, which a draft lacks."""

    number: str
    day: date
    technician: str
    checker: str
    approver: str
    supersedes: str | None = None
    reason: str = ""
    first_at: datetime | None = None
    """When the record was first issued, if that was before. Only amendments since then are a certificate's business."""


@dataclass(frozen=True)
class Facts:
    """All that a record's documents are made from: the record, its result, the laboratory and any issue."""

    record: Record
    procedure: Procedure
    """With the basis, the titles and the interval that the record sealed."""
    evaluation: Evaluation
    content: Content
    laboratory: Laboratory
    seal: str
    is_as_stored: bool
    """Whether these are the results that were stored when the job ended, and no revision of them."""
    budgets: Sequence[Table] = ()
    settings: Mapping[str, str] = field(default_factory=dict)
    issue: Issue | None = None

    @classmethod
    def of(cls, record: Record, laboratory: Laboratory, seal: str, issue: Issue | None = None) -> "Facts":
        """Gather the facts of a record, with the titles and the basis that it stored."""
        stated, evaluation, content, budgets = result_of(record, with_traces=True)
        today = registry.procedure_of(record)
        procedure = replace(
            today,
            title=stated.instrument,
            basis=Basis(stated.basis_code, stated.basis_title, stated.basis_remark),
            document=stated.document,
            methods=[replace(today.method(record.opened.method), title=stated.method)],
            interval_months=stated.interval_months,
            is_check=lambda _: stated.is_check,
        )
        return cls(
            record,
            procedure,
            evaluation,
            content,
            laboratory,
            seal,
            not record.remarks,
            budgets,
            stated.settings,
            issue,
        )

    @property
    def terms(self) -> Terms:
        return TERMS[self.procedure.document]

    @property
    def method(self) -> Method:
        return self.procedure.method(self.record.opened.method)

    @property
    def number(self) -> str:
        """The document's number: the institute's once it is issued, and the record's id on a draft."""
        return self.issue.number if self.issue else self.record.id

    @property
    def marks(self) -> list[Text]:
        """The warning marks that the documents bear, such as SIMULATED or NOT ISSUED."""
        return outcome.marks(self.evaluation, self.record) + [outcome.NOT_ISSUED] * (self.issue is None)

    @property
    def own(self) -> Mapping[str, str]:
        """What the laboratory has set for this procedure."""
        return self.laboratory.procedures.get(self.procedure.id, {})

    @property
    def conformity(self) -> Conformity | None:
        """A statement against the laboratory's chosen limit. Only a calibration that can be certified gets one."""
        is_due = self.procedure.document == "calibration" and self.is_certified and not self.evaluation.missing
        return (
            conformity_of(self.content, self.own.get("limit", ""), self.own.get("limit_name", "")) if is_due else None
        )

    @property
    def verdict(self) -> str | None:
        if self.procedure.document != "verification":
            return None
        return outcome.verdict(self.evaluation, self.record) or "incomplete"

    @property
    def is_check(self) -> bool:
        """Whether this is a check in service that has come to a conclusion."""
        return self.procedure.is_check(self.procedure.readings(self.record)) and self.verdict in ("pass", "fail")

    @property
    def is_certified(self) -> bool:
        """Whether the record earns a certificate: complete, valid, with a run that counts, and passed if judged.

        A check in service never does.
        """
        is_sound = self.record.status == "complete" and not self.evaluation.invalid and not self.is_check
        return is_sound and self.verdict in (None, "pass") and bool(self.record.valid_rows())

    @property
    def title(self) -> Text:
        if self.is_check:
            return Text("Record of In-Service Check")
        if self.verdict == "fail":
            return Text("Notice of Verification Result")
        return self.terms.title if self.is_certified else self.terms.unfinished

    @property
    def days(self) -> list[date]:
        """The first and the last day of work; none if the record bears no time."""
        return self.record.days

    @property
    def period(self) -> str:
        return " ~ ".join(dict.fromkeys(map(str, self.days)))

    @property
    def due(self) -> date | None:
        """The last day of the interval, which counts from the last day of work."""
        if not (self.is_certified and self.procedure.interval_months and self.days):
            return None
        if self.procedure.document == "calibration" and self.laboratory.next_date == "no":
            return None
        last = self.days[1]
        year, month = divmod(last.year * 12 + last.month - 1 + self.procedure.interval_months, 12)
        return date(year, month + 1, 1) + timedelta(min(last.day - 2, calendar.monthrange(year, month + 1)[1] - 1))

    @property
    def basis(self) -> Text:
        basis = self.procedure.basis
        return Text("{code} “{title}”")(code=basis.code, title=basis.title)

    def detail(self, name: str) -> Words:
        if self.issue and name in ("technician", "checker", "approver"):
            return str(getattr(self.issue, name))
        is_implied = name == "instrument" and self.procedure.document != "test"  # A test is titled by its quantity.
        return self.record.details.get(name) or (self.procedure.title if is_implied else "")

    def details(self, *names: str) -> list[list[Words]]:
        labels = DETAILS | ({"instrument": Text("Item tested")} if self.procedure.document == "test" else {})
        return [[labels[name], self.detail(name)] for name in names]

    def laboratory_words(self, name: str) -> Words:
        """The laboratory's name or address, in the languages in which it has one."""
        chinese, english = getattr(self.laboratory, name), getattr(self.laboratory, f"{name}_en")
        return Text(english, translations={"zh": chinese}) if chinese and english else chinese or english

    def warnings(self) -> list[Text]:
        """What a reader must know before trusting any number."""
        record, found = self.record, []
        if record.opened.simulated:
            found.append(Text("These readings come from a simulation. No real instrument was measured."))
        if record.closed is None:
            found.append(Text("The job has not been finished."))
        elif record.closed.status == "aborted":
            found.append(Text("The job was aborted: {reason}")(reason=record.closed.reason or "—"))
        if self.evaluation.invalid:
            found.append(Text("These results cannot be trusted, and no certificate may be issued from them."))
        if outcome.is_incomplete(self.evaluation, record):
            found.append(Text("The results do not cover all that the specification asks for."))
        if self.issue is None:
            found.append(Text("This is a draft. It is not yet issued, and is no certificate."))
        elif self.issue.supersedes:
            message = Text("This document replaces {number}, which is no longer valid. {reason}")
            found.append(message(number=self.issue.supersedes, reason=self.issue.reason))
        return found + record.remarks

    def statements(self) -> list[Text]:
        """The standard statements that the certificate prints, as far as they apply to this record."""
        traceable = Text("The standards used are traceable through the certificates listed, until the dates given.")
        uncertain = Text("U is the expanded uncertainty: the combined standard uncertainty times k = 2 (about 95 %).")
        reference = Text("Any limit is shown for reference only. No statement of conformity is made.")
        interval = Text("The next date is a suggestion. The user sets the interval according to use.")
        check = Text("This is a check in service. It is no certificate, and does not extend the last one's validity.")
        keyed = Text("The readings were taken by hand, and keyed from the laboratory's table.")
        is_calibration = self.procedure.document == "calibration"
        return [
            Text("The results apply only to the item identified here, at the time of measurement."),
            Text("No sampling was done: the item was measured as presented."),
            Text("The particulars of the customer and the item are as the customer or the nameplate gave them."),
            *[check] * self.is_check,
            *[traceable] * bool(self.record.standards),
            *[uncertain] * bool(self.budgets),
            *[keyed] * bool(self.record.note(IMPORTED)),
            *[reference] * (is_calibration and self.conformity is None),
            *[interval] * (is_calibration and self.due is not None),
            Text("This document is not valid without the signatures and the laboratory's stamp."),
            Text("It must not be reproduced in part without the laboratory's written approval."),
        ]
