"""Calibration of 35 MPa and 70 MPa hydrogen dispensers."""

from hal.parts import HYDROGEN_VALVES
from hal.text import Text
from procedures.hydrogen_dispenser.content import content
from procedures.hydrogen_dispenser.evaluate import evaluate
from procedures.hydrogen_dispenser.preparation import leave
from procedures.hydrogen_dispenser.row import DispenserRow
from procedures.hydrogen_dispenser.sequence import sequence
from procedures.hydrogen_dispenser.specification import BASIS, COLUMNS, SETTINGS, WINDOW
from procedures.hydrogen_dispenser.worksheet import DispenserWorksheet
from procedures.procedure import Method, Procedure
from procedures.rig import Rig


def _has(rig: Rig, instrument: object) -> bool:
    """Whether the rig has this instrument and the hydrogen valves.

    A meter or a scale that is not wired to the rig can be read by eye, but the valves must be the rig's.
    """
    return bool(instrument) and set(HYDROGEN_VALVES) <= set(rig.valves)


PROCEDURE = Procedure(
    id="hydrogen-dispenser",
    title=Text("Hydrogen dispenser"),
    basis=BASIS,
    document="calibration",
    methods=(
        Method("meter", Text("Master meter, start-stop"), COLUMNS, lambda rig: _has(rig, rig.facts.standards.meter)),
        Method(
            "dynamic",
            Text("Master meter, dynamic"),
            (*COLUMNS, WINDOW),
            lambda rig: _has(rig, "total_kg" in rig.channels),
        ),
        Method("gravimetric", Text("Gravimetric"), COLUMNS, lambda rig: _has(rig, rig.facts.standards.scale)),
    ),
    settings=SETTINGS,
    evaluate=evaluate,
    metered_methods=("meter", "dynamic", "gravimetric"),
    sequence=sequence,
    content=content,
    leave=leave,
    worksheet=DispenserWorksheet,
    row=DispenserRow,
)
