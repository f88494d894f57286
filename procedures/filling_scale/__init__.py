"""Industrial gas filling scales, by JJF(皖) 168-2023."""

from hal.text import Text
from procedures.filling_scale.content import content
from procedures.filling_scale.evaluate import evaluate
from procedures.filling_scale.inputs import COLUMNS, SETTINGS
from procedures.filling_scale.row import ScaleRow
from procedures.filling_scale.sequence import sequence
from procedures.filling_scale.specification import BASIS
from procedures.filling_scale.worksheet import ScaleWorksheet
from procedures.procedure import Method, Procedure

PROCEDURE = Procedure(
    id="filling-scale",
    title=Text("Filling scale"),
    basis=BASIS,
    document="calibration",
    methods=[Method("weighing", Text("Weights and control scale"), COLUMNS)],
    settings=SETTINGS,
    evaluate=evaluate,
    sequence=sequence,
    content=content,
    worksheet=ScaleWorksheet,
    row=ScaleRow,
)
