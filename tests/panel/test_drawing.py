"""Every word reaches the glass, in both languages and both fonts."""

from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from firmware.panel import fonts
from firmware.panel.chrome import Look
from firmware.panel.drawing import canvases, flaws, still
from firmware.panel.wrapping import wrap
from hal.text import LANGUAGES, Text, catalogue
from procedures.operator import Choice, Message, Number, Outcome, Spelling
from tests.panel.samples import LONG, SCREENS, live

WORDS = st.text("加氢机示值误差，。（） Wil0.5%-\n", max_size=90)

pytestmark = pytest.mark.usefixtures("font")


def texts(screen, simulated=False):
    return [text for canvas in canvases(screen, Look("en", (3, 12), simulated)) for text in canvas.texts]


def test_every_character_of_every_catalogue_has_a_glyph():
    characters = set("".join([*catalogue("zh"), *catalogue("zh").values(), "°±Δ≤≥～−₂³µ×℃"]))
    assert [character for character in sorted(characters) if fonts.small().line(character).missing] == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_kind_of_screen_has_a_flaw(language):
    assert [(s.key, flaw) for s in SCREENS for flaw in flaws(s, language, step=(10, 12))] == []


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(title=WORDS, body=WORDS, option=WORDS)
def test_no_length_of_title_body_or_option_loses_a_character(title, body, option):
    for screen, more in [
        (Message("m", title, body, [option], is_warning=True), option),
        (Message("m", title, body, picture=["#" * 36] * 36), ""),
        (Outcome("o", title, body, "-0.59", "%", Decimal("1.5")), ""),
        (Choice("c", title, body, {"a": "A", "b": option, "c": "C"}), option),
        (Number("n", title, body, "kg", 3), ""),
        (Spelling("s", title, body, option), option),
    ]:
        assert flaws(screen, "en", step=(3, 12)) == []
        shown = iter("".join(texts(screen)))
        assert all(character in shown for character in "".join((title + body + more).split()))


@pytest.mark.parametrize("width", range(60, 128, 7))
def test_lines_fit_and_keep_punctuation_and_units_with_their_words(width):
    for text in (LONG.render("en"), LONG.render("zh"), "压力（高）、温度，3次；流量：5 kg。" * 4):
        lines = wrap(text, width)
        assert max(fonts.small().line(line).width for line in lines) <= width
        assert [line for line in lines if line[0] in "，。、；：）,.)" or line[-1] in "（(" or line[:2] == "kg"] == []


def test_a_character_without_a_glyph_draws_a_box_and_is_named():
    screen = Message("m", "", "\U0001f600")
    assert still(screen, "en")[0].crop((0, 14, 128, 50)).getbbox()
    assert flaws(screen, "en") == ["no glyph for U+1F600 in: \U0001f600"]


@pytest.mark.parametrize(
    ("screen", "named"),
    [
        (live("l", "T", "one\ntwo\nthree\nfour", figure="1"), "four"),
        (live("l", "T", ok=Text("A hint that is far too long to fit")), "far too long"),
        (live("l", "T", figure="1234567890" * 3), "1234567890"),
        (Outcome("o", "T", figure="1234567890" * 2, limit=Decimal(1)), "1234567890"),
        (Message("m", "T", picture=["#"] * 37), "picture"),
    ],
)
def test_what_does_not_fit_is_named(screen, named):
    assert named in " ".join(flaws(screen, "en"))


@pytest.mark.parametrize("screen", SCREENS, ids=lambda screen: screen.key)
def test_every_page_of_a_simulated_rig_is_marked(screen):
    assert all("SIM" in canvas.texts for canvas in canvases(screen, Look("zh", simulated=True)))
    assert ("SIMULATED" in texts(screen, simulated=True)) == isinstance(screen, Outcome)
    assert not {"SIM", "SIMULATED"} & set(texts(screen))


def test_the_bar_of_an_outcome_shows_its_sign_and_breaks_out_only_beyond_the_limit():
    def bar(figure):
        return still(Outcome("o", "T", "", figure, "%", Decimal("1.5")), "en")[0].crop((83, 15, 128, 26)).getbbox()

    left, _, right, _ = box = bar("0.00")
    assert bar("+1.50") == bar("-1.50") == box
    assert (bar("+1.51")[0], bar("−1.51")[2]) == (left, right)
    assert bar("+1.51")[2] > right
    assert bar("−1.51")[0] < left


def test_a_plot_keeps_a_single_spike_and_survives_values_that_are_no_numbers():
    def frame(*middle):
        nan = float("nan")
        return still(
            live("l", "T", plot=[0] * 900 + [*middle] + [0] * 900, plot_limit=1, share=nan, remaining_s=nan), "en"
        )

    assert frame(0.5) != frame(0) == frame(float("nan"), float("inf"))
