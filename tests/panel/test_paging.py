"""Where pages and lines may break."""

from firmware.panel.chrome import Look
from firmware.panel.drawing import view_of
from firmware.panel.fonts import small
from firmware.panel.wrapping import wrap
from hal.text import Text
from procedures.operator import Message


def test_a_warning_that_fits_on_a_page_is_never_cut_by_a_page_break():
    sentence = "管路压力没有降到零之前不得拔枪。"

    def pages(is_warning):
        screen = Message("trip", Text("Stopped"), "甲\n乙", more=[sentence, "丙"], is_warning=is_warning)
        return ["".join(page) for page in view_of(screen, Look("zh")).pages]

    assert pages(is_warning=True) == ["甲乙", f"{sentence}丙"]
    assert sentence not in pages(is_warning=False)[0] != "甲乙"


def test_a_range_stays_on_one_line():
    assert wrap("相对湿度20～95", small().advance("相对湿度20～")) == ["相对湿度", "20～95"]
