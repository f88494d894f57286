"""Rendering a record as PDF, CSV, xlsx or DCC files."""

import re

from firmware.documents.dcc import dcc_export
from firmware.documents.facts import Facts, Issue
from firmware.documents.pages import certificate, raw_record
from firmware.documents.pdf import Attachment, pdf_bytes
from firmware.documents.spreadsheets import csv_export, xlsx_export
from firmware.records.laboratory import Laboratory
from hal.text import BadInput, Text
from procedures.record import Record

FORMATS = ("pdf", "csv", "xlsx", "dcc")


def render(
    record: Record, format: str, laboratory: Laboratory, seal: str, issue: Issue | None = None, signed: bytes = b""
) -> dict[str, bytes]:
    """Render a record in one format, and give each file's content by its name.

    It blocks; the same record, laboratory and software give the same bytes.

    Without an `issue` the files are drafts. With one, the certificate embeds the DCC and the `signed` record.
    """
    if format not in FORMATS:
        raise BadInput(Text("{name} is not one of {known}")(name=repr(format), known=", ".join(FORMATS)))
    facts = Facts.of(record, laboratory, seal, issue)
    stem = re.sub(r"[^\w-]", "_", record.id)
    if format == "pdf":
        inside = (
            [
                Attachment(f"{stem}.json", "application/json", "source", "The signed record", signed),
                Attachment(
                    f"{stem}.dcc.xml",
                    "application/xml",
                    "alternative",
                    "Digital Calibration Certificate",
                    dcc_export(facts),
                ),
            ]
            if issue and signed
            else []
        )
        return {
            f"{stem}-{_kind(facts)}.pdf": pdf_bytes(certificate(facts), laboratory.logo, laboratory, inside),
            f"{stem}-raw-record.pdf": pdf_bytes(raw_record(facts), laboratory.logo, laboratory),
        }
    suffix, write = {"csv": ("csv", csv_export), "xlsx": ("xlsx", xlsx_export), "dcc": ("dcc.xml", dcc_export)}[format]
    return {f"{stem}.{suffix}": write(facts)}


def _kind(facts: Facts) -> str:
    if facts.is_check:
        return "in-service-check"
    if facts.verdict == "fail":
        return "result-notice"
    if not facts.is_certified:
        return "unfinished"
    return "test-report" if facts.procedure.document == "test" else "certificate"
