"""Dispensers of urea solution for diesel vehicles, by the Guangxi draft verification regulation."""

from hal.text import Text
from procedures.procedure import Method, Procedure
from procedures.urea_dispenser import inspections
from procedures.urea_dispenser.content import content
from procedures.urea_dispenser.evaluate import evaluate
from procedures.urea_dispenser.inputs import COLUMNS, SETTINGS
from procedures.urea_dispenser.row import UreaRow
from procedures.urea_dispenser.sequence import sequence
from procedures.urea_dispenser.specification import BASIS
from procedures.urea_dispenser.worksheet import UreaWorksheet

PROCEDURE = Procedure(
    id="urea-dispenser",
    title=Text("Urea dispenser"),
    basis=BASIS,
    document="verification",
    methods=[Method("measure", Text("Standard metal measure"), COLUMNS)],
    settings=SETTINGS,
    evaluate=evaluate,
    sequence=sequence,
    content=content,
    is_check=lambda readings: readings.settings["kind"] == "in-service",
    worksheet=UreaWorksheet,
    inspections=inspections.questions,
    row=UreaRow,
)
