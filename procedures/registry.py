"""The procedures of this release, in menu order. Each is the package of the same name."""

import importlib

from hal.text import BadInput, Text
from procedures.procedure import Procedure

IDS = (
    "hydrogen-dispenser",
    "hydrogen-consumption",
    "filling-scale",
    "hydrogen-analyser",
    "urea-dispenser",
)


def procedure(procedure_id: str) -> Procedure:
    if procedure_id not in IDS:
        message = Text("there is no procedure {name}; there are {known}")
        raise BadInput(message(name=repr(procedure_id), known=", ".join(IDS)))
    found: Procedure = importlib.import_module(f"procedures.{procedure_id.replace('-', '_')}").PROCEDURE
    return found
