"""The procedures of this release, in menu order. Each is the package of the same name."""

import importlib

from hal.text import BadInput, Text
from procedures.evaluation import Readings
from procedures.procedure import Procedure
from procedures.record import Record

IDS = (
    "hydrogen-dispenser",
    "hydrogen-consumption",
    "filling-scale",
    "hydrogen-analyser",
    "urea-dispenser",
)


def procedure(procedure_id: str) -> Procedure:
    """The procedure of this id, imported when it is first asked for. Raises `BadInput` for an unknown id."""
    if procedure_id not in IDS:
        message = Text("there is no procedure {name}; there are {known}")
        raise BadInput(message(name=repr(procedure_id), known=", ".join(IDS)))
    found: Procedure = importlib.import_module(f"procedures.{procedure_id.replace('-', '_')}").PROCEDURE
    return found


def procedure_of(record: Record) -> Procedure:
    return procedure(record.opened.procedure)


def readings_of(record: Record) -> Readings:
    """What the record's procedure evaluates: its settings, the rows that count, and its notes."""
    return procedure_of(record).readings(record)
