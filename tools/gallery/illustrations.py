"""The pictures of the operator's guides and the README: `python -m tools.gallery.illustrations docs/images`."""

import argparse
from collections.abc import Iterator, Mapping
from pathlib import Path

from PIL.Image import Image

from firmware.panel.canvas import to_image
from firmware.panel.chrome import Look
from firmware.panel.drawing import view_of
from hal.text import LANGUAGES
from tools.gallery.album import Shot
from tools.gallery.sheets import pictures, sheet
from tools.gallery.tours import every_screen

COLUMNS, SCALE = 3, 2
STRIPS = {
    "keys": ("hydrogen-dispenser", "menu", "connect", "filling"),
    "start": ("hydrogen-dispenser", "method", "self_check", "nwp_mpa"),
    "checks": ("hydrogen-dispenser", "conditions", "pressure_class", "safety_valve"),
    "proofs": ("hydrogen-dispenser", "earthing", "press_stop", "prove_valves"),
    "hold": ("hydrogen-dispenser", "pressurise", "pressurising-2", "shut_supply", "gauge1_mpa", "holding-2", "tight"),
    "run": ("hydrogen-dispenser", "zero", "filling-2", "stop_now", "settling-3", "dispenser_kg", "run_saved"),
    "weigh": ("hydrogen-dispenser", "clear_frost", "weighing", "thawing"),
    "finish": ("hydrogen-dispenser", "provisional", "accept", "seal_sure"),
    "overview": ("overview", "overview_set_up", "overview_runs", "correct_sure"),
    "connected": ("gas", "withdrawn", "stop", "unproved"),
    "transport": ("hydrogen-dispenser", "transport", "venting", "warming"),
    "purge": ("gas", "connect_nitrogen", "purging", "shut_nitrogen"),
    "dynamic": ("hydrogen-dispenser", "first_mark", "frozen", "second_mark"),
    "correct": ("hydrogen-dispenser", "review", "run_invalid", "deviation"),
    "consumption": ("hydrogen-consumption", "soak", "drive", "result"),
    "scale": ("filling-scale", "position-2", "added_kg", "saved-3"),
    "analyser": ("hydrogen-analyser", "fill_bag", "reading_pct", "response_stop"),
    "urea": ("urea-dispenser", "open_nozzle-2", "neck_mm", "saved"),
    "trip": ("safety", "trip-12", "trip-12.p2", "tripped"),
    "vent": ("safety", "vent_what", "stop", "vented"),
    "resume": ("records", "unfinished", "menu"),
    "history": ("records", "history", "record", "record_action"),
    "usb": ("records", "usb", "export_which", "safe_to_remove-2"),
    "upgrade": ("upgrade", "bundle", "confirm_version", "upgrade_done"),
    "off": ("system", "pressures", "sure", "farewell"),
}
"""Each strip's chapter, then its pictures."""
README = (("holding-2", "zh"), ("filling-2", "en"), ("dispenser_kg", "zh"), ("run_saved", "en"))
KEYED = "2666"


def illustrations(shots: Mapping[str, Shot]) -> Iterator[tuple[str, Image]]:
    """Draw each illustration, and yield it with its file name."""
    drawn = {language: dict(pictures(shots, language)) for language in LANGUAGES}
    for language, pages in drawn.items():
        for strip, (chapter, *names) in STRIPS.items():
            yield f"{strip}.{language}.png", sheet([pages[f"{chapter}.{name}"] for name in names], COLUMNS, SCALE)
        yield (
            f"number.{language}.png",
            sheet(_keying(shots["hydrogen-dispenser.dispenser_kg"], language), COLUMNS, SCALE),
        )
    row = [drawn[language][f"hydrogen-dispenser.{name}"] for name, language in README]
    yield "panel.png", sheet(row, len(row), SCALE + 1)


def _keying(shot: Shot, language: str) -> list[Image]:
    """Pictures of a number as it is first asked for, half entered, and whole."""
    view = view_of(shot.screen, Look(language, shot.step))
    stages = [view.draw(shot.back)]
    for digit in KEYED:
        for _ in range(int(digit)):
            view.turn(1)
        stages.append(view.draw(shot.back))
        view.ok()
    return [to_image(canvas.bits) for canvas in (stages[0], stages[2], view.draw(shot.back))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder: Path = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, image in illustrations(every_screen()):
        image.save(folder / name, optimize=True, bits=2)


if __name__ == "__main__":
    main()
