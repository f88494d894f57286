"""A screen of every kind, in the words of one language."""

import math
from decimal import Decimal

from hal.text import Text
from procedures.operator import Choice, Gauge, Live, Message, Number, Outcome, Spelling


def both(english, chinese):
    return Text(english, translations={"zh": chinese})


HOLD, ERROR, FILL = both("Leak hold", "保压试验"), both("Error", "示值误差"), both("Filling", "加注中")
READING, SKIP = both("Dispenser", "加氢机示值"), both("Skip", "跳过")
SHORT = both("Key in its reading", "请输入显示的质量")
TWO_LINES = both("Is the nameplate complete and legible?", "铭牌内容是否完整、清晰、牢固？")
LONG = both(
    "Connect the nozzle (H35), open the hand valve and check that the line holds 35 MPa ± 0.5 MPa. Stand clear.",
    "连接加氢枪（H35），打开手动阀，确认管路压力保持在 35 MPa±0.5 MPa，人员撤离至警戒线外。",
)
TITLE = both("Hydrogen dispenser calibration", "压缩氢气加氢机校准（标准表法）")
YES_NO = {"yes": both("Yes", "是"), "no": both("No", "否")}
CONFORMS = {"yes": both("Conforms", "符合"), "no": both("Does not conform", "不符合")}
PAN = ["#" * 30, *(f"#{'#' * 8 * (4 < y < 13):.^28}#" for y in range(28)), "#" * 30]
DRIFT = [0.03 * math.sin(n / 9) - n / 4000 for n in range(400)]
FLOW = both("1.82 kg/min", "1.82 kg/min")
CORRECTED = both("Corrected −0.003", "补偿后 −0.003")
HOLDING = {"unit": "MPa", "lines": [CORRECTED], "remaining_s": 312, "share": 0.5, "plot": DRIFT, "plot_limit": 0.1}


def live(key, title, body="", ok=None, **gauge):
    return Live(key, title, body, lambda: Gauge(**gauge), ok)


SCREENS = [
    Message("short", HOLD, TWO_LINES),
    Message("long", TITLE, LONG),
    Message("signs", "H₂ ΔP ≤ 0.1", "−5～40 °C ±2 % × 3 m³", more=["≥ 1 µg … → ‰ Ω · ² “a” – —"]),
    Message("warning", both("Stopped", "已停止"), TWO_LINES, is_warning=True),
    Message("picture", HOLD, SHORT, picture=PAN),
    Outcome("within", ERROR, both("Saved: R1 run 2", "已保存：R1 第2次"), "+0.59", "%", Decimal("1.5")),
    Outcome("beyond", ERROR, "", "-12.75", "%", Decimal("1.5")),
    Outcome("plain", TITLE, TWO_LINES, "1234.5", "g"),
    Choice("menu", "calrig", options={"a": HOLD, "b": ERROR, "c": TITLE, "d": FILL, "e": READING}),
    Choice("buttons", HOLD, TWO_LINES, YES_NO, "no"),
    Choice("checklist", HOLD, TWO_LINES, CONFORMS),
    Choice("asked", HOLD, SHORT, CONFORMS),
    Choice("wordy", HOLD, LONG, {"a": TWO_LINES, "b": LONG}),
    Number("reading", READING, SHORT, "kg", 3, high=99),
    Number("air", both("Air temperature", "环境温度"), "", "°C", 1, -60, 70, default="20.0"),
    Number("tight", READING, TWO_LINES, "L/min", 2, -999, 999),
    Number("wide", READING, "", "kg", 4, 0, 999999),
    Number("counter", READING, SHORT, "kg", 3, count_step=Decimal("0.002")),
    Spelling("serial", READING, SHORT),
    Spelling("offered", READING, "", "加氢站 HD-0457"),
    live("wait", HOLD, both("Keep the power on", "请保持通电"), SKIP, remaining_s=1754, share=0.3),
    live("fill", FILL, figure="24.6", unit="MPa", lines=["1.204 kg", FLOW], share=0.7),
    live("busy", FILL, SHORT, figure="24.6", unit="MPa", lines=[CORRECTED, FLOW], share=0.7, remaining_s=61),
    live("hold", HOLD, figure="-0.012", **HOLDING),
    live("skippable", HOLD, SHORT, SKIP, figure="-0.01", **HOLDING),
    live("weighing", HOLD, SHORT, lines=["12.345 kg"]),
    live("figure", FILL, "", SKIP, figure="2.874", unit="kg", remaining_s=20, share=0.9),
]
