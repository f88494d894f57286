"""Hydrogen consumption of a fuel cell vehicle, by GB/T 35178."""

from hal.text import Text
from procedures.hydrogen_consumption.content import content
from procedures.hydrogen_consumption.evaluate import evaluate
from procedures.hydrogen_consumption.row import VehicleRow
from procedures.hydrogen_consumption.sampling import METERS
from procedures.hydrogen_consumption.sequence import sequence
from procedures.hydrogen_consumption.settings import SETTINGS
from procedures.hydrogen_consumption.specification import BASIS
from procedures.hydrogen_consumption.worksheet import ConsumptionWorksheet
from procedures.procedure import Column, Method, Procedure

BEFORE = ("试验前", "开始", "试验开始时", "检测开始时", "初始")
AFTER = ("试验后", "结束", "试验结束时", "检测结束时", "终止")
PRESSURES = ("压力", "绝对压力", "气体压力", "气瓶压力", "储氢罐压力")
TEMPERATURES = ("温度", "气体温度", "气瓶温度", "储氢罐温度")
MASSES = ("质量", "气瓶质量", "储氢罐质量", "储氢瓶质量", "试验用储氢罐质量")


def _headings(symbol: str, moments: tuple[str, ...], quantities: tuple[str, ...]) -> tuple[str, ...]:
    """The moment and the quantity in either order, with or without the standard's symbol, and the symbol alone."""
    names = [name for when in moments for what in quantities for name in (when + what, what + when)]
    return (symbol, *names, *(name + symbol for name in (*names, *quantities)))


PT = Method(
    "pt",
    Text("Pressure-temperature"),
    (
        Column(*VehicleRow.p1_mpa.naming, _headings("P1", BEFORE, PRESSURES)),
        Column(*VehicleRow.t1_k.naming, _headings("T1", BEFORE, TEMPERATURES)),
        Column(*VehicleRow.p2_mpa.naming, _headings("P2", AFTER, PRESSURES)),
        Column(*VehicleRow.t2_k.naming, _headings("T2", AFTER, TEMPERATURES)),
        Column(*VehicleRow.ambient1_k.naming, is_required=False),
        Column(*VehicleRow.ambient2_k.naming, is_required=False),
    ),
)
WEIGHING = Method(
    "weighing",
    Text("Weight analysis"),
    (
        Column(*VehicleRow.before_g.naming, _headings("g1", BEFORE, MASSES)),
        Column(*VehicleRow.after_g.naming, _headings("g2", AFTER, MASSES)),
        Column(*VehicleRow.air1_g_l.naming, is_required=False),
        Column(*VehicleRow.air2_g_l.naming, is_required=False),
    ),
)
FLOW = Method(
    "flow",
    Text("Hydrogen flow"),
    (
        Column(*VehicleRow.time_s.naming, ("t",)),
        Column(*VehicleRow.mass_flow_g_s.naming, ("Qm",), is_required=False),
        Column(*VehicleRow.volume_flow_l_s.naming, ("Qv",), is_required=False),
    ),
    is_supported=lambda rig: any(meter.channel in rig.channels for meter in METERS.values()),
)

PROCEDURE = Procedure(
    id="hydrogen-consumption",
    title=Text("Vehicle consumption"),
    basis=BASIS,
    document="test",
    methods=(PT, WEIGHING, FLOW),
    settings=SETTINGS,
    evaluate=evaluate,
    metered_methods=("flow",),
    sequence=sequence,
    content=content,
    interval_months=None,
    worksheet=ConsumptionWorksheet,
    row=VehicleRow,
)
