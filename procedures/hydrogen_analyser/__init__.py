"""Calibration of hydrogen emission analysers for fuel cell vehicles."""

from hal.text import Text
from procedures.hydrogen_analyser.content import content
from procedures.hydrogen_analyser.evaluate import evaluate
from procedures.hydrogen_analyser.row import AnalyserRow
from procedures.hydrogen_analyser.sequence import sequence
from procedures.hydrogen_analyser.settings import SETTINGS
from procedures.hydrogen_analyser.specification import BASIS
from procedures.hydrogen_analyser.worksheet import AnalyserWorksheet
from procedures.procedure import Column, Method, Procedure

TEST_WORDS = {
    "error": ("indication error", "示值误差"),
    "repeatability": ("重复性",),
    "response": ("response time", "T90", "响应时间"),
    "stability": ("稳定性",),
}
COLUMNS = (
    Column(*AnalyserRow.test.naming, headings=("项目", "试验"), words=TEST_WORDS, is_group=True),
    Column(
        *AnalyserRow.standard_pct.naming,
        ("standard", "标准气体参考值", "标准气体浓度", "标准气体浓度值", "标气浓度", "标准浓度"),
        is_group=True,
        is_set=True,
    ),
    Column(*AnalyserRow.reading_pct.naming, ("reading", "测量值", "示值", "仪器示值"), is_required=False),
    Column(*AnalyserRow.seconds.naming, ("T90",), is_required=False, is_duration=True),
    Column(*AnalyserRow.minutes.naming, is_required=False, is_set=True),
    Column(*AnalyserRow.gas_u_pct.naming, is_required=False),
)

PROCEDURE = Procedure(
    id="hydrogen-analyser",
    title=Text("Hydrogen analyser"),
    basis=BASIS,
    document="calibration",
    methods=(Method("bag", Text("Gas bag"), COLUMNS), Method("flow-controller", Text("Flow controller"), COLUMNS)),
    settings=SETTINGS,
    evaluate=evaluate,
    sequence=sequence,
    content=content,
    worksheet=AnalyserWorksheet,
    row=AnalyserRow,
)
