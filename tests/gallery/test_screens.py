"""The gallery holds every screen, and none of them is clipped or lacks a glyph."""

import ast

import pytest
from PIL import Image

from firmware.panel.chrome import Look
from firmware.panel.drawing import view_of
from firmware.safety import causes, recovery
from hal.text import LANGUAGES, PACKAGES, Text
from procedures import registry
from procedures.operator import Gauge, Live, Message
from tools import cli
from tools.commands import screens
from tools.gallery.album import Shot, messages
from tools.gallery.illustrations import illustrations
from tools.gallery.tours import every_screen

ROOT = PACKAGES[0].parent
KINDS = {kind: (kind, 0) for kind in ("Message", "Choice", "Number", "Spelling", "Outcome", "Live")}
MAKERS = KINDS | {"countdown": ("Live", 1), "until_ended": ("Live", 1), "instruct_once": ("Message", 1)}
"""What makes a screen: the kind that it makes, and which argument is the key."""


@pytest.fixture(scope="module")
def shots():
    return every_screen()


def all_settings():
    return [(name, setting) for name in registry.IDS for setting in registry.procedure(name).settings]


def literal(node):
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def calls(tree, names):
    return (node for node in ast.walk(tree) if isinstance(node, ast.Call) and getattr(node.func, "id", "") in names)


def fills(tree):
    """The calls of `Fill.shown`. A channel's `shown` takes no key."""
    methods = (node for node in ast.walk(tree) if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute))
    return (call for call in methods if call.func.attr == "shown" and call.args and literal(call.args[0]))


def screens_in_the_source():
    """The kind, the key and the message ids of each, as far as they are written in place."""
    for path in sorted([*(ROOT / "firmware").rglob("*.py"), *(ROOT / "procedures").rglob("*.py")]):
        tree = ast.parse(path.read_text("utf-8"))
        made = [(call, *MAKERS[call.func.id]) for call in calls(tree, MAKERS)]
        for call, kind, place in made + [(call, "Live", 0) for call in fills(tree)]:
            yield kind, literal(call.args[place]), {literal(text.args[0]) for text in calls(call, {"Text"})}


def test_every_screen_in_the_source_is_in_the_gallery(shots):
    """A setting need not be: the board file or a table gives some of them."""
    settings = {setting.key for _, setting in all_settings()}
    shown = [(type(shot.screen).__name__, shot.screen.key, messages(shot.screen)) for shot in shots.values()]
    written = [screen for screen in screens_in_the_source() if screen[1] not in settings]
    assert len(written) > 100
    assert {"stop_now", "shut_supply", "filling", "pressurising"} <= {key for _, key, _ in written}
    missing = []
    for kind, key, ids in written:
        alike = [words for its_kind, its_key, words in shown if its_kind == kind and key in (None, its_key)]
        if not alike or ids.difference(*alike):
            missing.append((kind, key, ids.difference(*alike)))
    assert missing == []


def test_every_cause_of_a_trip_is_in_the_gallery(shots):
    trips = [value for value in vars(causes).values() if isinstance(value, causes.Trip)] + [*causes.CONTACTS.values()]
    tripped = [shot.screen for shot in shots.values() if shot.screen.key == "trip"]
    shown = {words.message for screen in tripped for words in (screen.body, *screen.more)}
    assert {trip.text.message for trip in trips} - shown == set()


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_trip_at_a_dispenser_opens_with_the_hazard_the_advice_and_the_pressure(shots, language, font):
    tripped = [shot for shot in shots.values() if shot.screen.body in (recovery.ADVICE, recovery.ALARM_ADVICE)]
    assert len(tripped) > 20
    for shot in tripped:
        line = shot.screen.more[0]
        assert line.message == "Line {pressure}"
        wanted = [*shot.screen.body.render(language).splitlines(), line.render(language)]
        assert view_of(shot.screen, Look(language, shot.step)).pages[0] == wanted, shot.screen.title


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_screen_is_clipped_or_lacks_a_glyph(shots, language, font):
    settings = {f"{name}.{setting.key}": Shot(setting, (0, 0), None) for name, setting in all_settings()}
    assert [(name, flaw) for name, shot in (settings | shots).items() for flaw in shot.flaws(language)] == []


def test_live_screens_are_caught_in_the_act(shots):
    assert 0.4 < shots["hydrogen-dispenser.filling"].screen.gauge().share < 0.8
    assert len(shots["hydrogen-dispenser.holding-2"].screen.gauge().plot) > 100


def test_the_command_draws_each_page_and_an_index(shots, tmp_path, monkeypatch):
    few = {name: shots[name] for name in ("hydrogen-dispenser.menu", "hydrogen-dispenser.run_saved")}
    monkeypatch.setattr(screens, "every_screen", lambda: few)
    for language in LANGUAGES:
        assert cli.main(["screens", "--lang", language, "--out", str(tmp_path / language)]) == 0
    names = {path.name for path in (tmp_path / "zh").iterdir()}
    assert names >= {"hydrogen-dispenser.menu.png", "hydrogen-dispenser.menu.p2.png", "index.hydrogen-dispenser.png"}
    english, chinese = (Image.open(tmp_path / language / "hydrogen-dispenser.run_saved.png") for language in LANGUAGES)
    assert english.size == (512, 256)
    assert english.tobytes() != chinese.tobytes()


@pytest.mark.parametrize(
    ("screen", "flaw"),
    [
        (Message("smile", "", "\U0001f600"), "no glyph for U+1F600"),
        (Live("crowded", "", Text("Keep the power on"), lambda: Gauge("1", lines=list("abcdefgh"))), "no room"),
    ],
)
def test_the_command_fails_on_a_flaw(screen, flaw, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(screens, "every_screen", lambda: {"system.bad": Shot(screen, (0, 0), None)})
    assert cli.main(["screens", "--out", str(tmp_path)]) == 1
    assert f"system.bad: {flaw}" in capsys.readouterr().err


def test_each_picture_of_the_panel_in_the_manual_can_be_redrawn(shots):
    strips = {path.name for path in (ROOT / "docs/images").glob("*.*.png")}
    assert {*strips, "panel.png"} == dict(illustrations(shots)).keys()
