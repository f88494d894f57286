"""The piping drawing: the hydrogen path with the parts that firmware cannot stand in for, and the gas solenoids."""

from board.drawings.sheet import Sheet
from board.schema import BoardFile
from hal.drivers.current_loop import TransmitterConfig
from hal.facts import Plumbing
from hal.parts import GAS_SOLENOIDS

PIPE_Y, STACK_Y = 270, 80


def piping(board: BoardFile) -> Sheet | None:
    """The piping drawing, or None for a rig that has no valves."""
    if not board.valve_names:
        return None
    sheet, has_hydrogen = Sheet(f"{board.name}: piping", 1240), "vent" in board.valves
    if has_hydrogen and board.plumbing:
        _hydrogen_path(sheet, board, board.plumbing)
    if solenoids := [name for name in GAS_SOLENOIDS if name in board.valve_names]:
        _solenoids(sheet, board, solenoids, 500 if has_hydrogen else 70)
    sheet.notes(
        "Every driven valve is shut without power. PT pressure transmitter, TT Pt100, PS pressure switch, PG gauge.",
        "This drawing shows what the firmware expects. A qualified designer must size and certify the gas path.",
    )
    return sheet


def output_of(board: BoardFile, valve: str) -> str:
    """The pin that drives a valve."""
    pins = {str(name): f"GPIO {pin}" for name, pin in board.valves.items()}
    pins |= {name: f"MCP23008 GP{pin}" for name, pin in board.expander.valves.items()} if board.expander else {}
    return pins[valve]


def _valve(sheet: Sheet, x: float, y: float, is_upright: bool = False) -> None:
    corners = ((-12, -8), (12, 8), (12, -8), (-12, 8))
    sheet.shape(*((x + dy, y + dx) if is_upright else (x + dx, y + dy) for dx, dy in corners))


def _to_stack(sheet: Sheet, x: float, *words: str, top: float = PIPE_Y) -> None:
    sheet.line((x, top), (x, STACK_Y))
    _valve(sheet, x, 160, is_upright=True)
    for number, line in enumerate(words):
        sheet.text(x + 13, 150 + 15 * number, line)


def _tapping(sheet: Sheet, x: float, letters: str, *words: str, top: float = PIPE_Y) -> None:
    sheet.line((x, top), (x, 340))
    sheet.circle(x, 356, 16, letters)
    sheet.label(x, 390, *words)


def _hydrogen_path(sheet: Sheet, board: BoardFile, plumbing: Plumbing) -> None:
    rating = f"≤ {plumbing.cylinder_rating_mpa:g} MPa"
    loops = {name: loop for converter in board.converters for name, loop in converter.loops.items()}
    ranges = {name: f"0–{loop.range_mpa:g} MPa" for name, loop in loops.items() if isinstance(loop, TransmitterConfig)}
    sheet.line((130, PIPE_Y), (1010, PIPE_Y))
    sheet.line((175, STACK_Y), (1200, STACK_Y), (1200, 55))
    sheet.text(1192, 66, "To the vent stack", anchor="end")
    sheet.box(20, PIPE_Y - 24, 110, 48, "Receptacle with", "check valve")
    sheet.line((75, PIPE_Y + 24), (75, 350), is_dashed=True)
    sheet.box(20, 350, 170, 66, "Dispenser's nozzle, or the", "nitrogen hose: bottle,", "regulator at 3 MPa")
    _to_stack(sheet, 175, "Relief valve", "≤ 1.25 × the", "receptacle's class")
    sheet.label(185, PIPE_Y + 18, f"{plumbing.before_inlet_l:g} L")
    for x, name in ((265, "inlet"), (930, "cylinder")):
        _valve(sheet, x, PIPE_Y)
        sheet.label(x, PIPE_Y + 26, f"{name.capitalize()} valve", output_of(board, name))
    if board.meter or (board.pico and board.pico.meter_kg_per_pulse):
        sheet.box(320, PIPE_Y - 20, 100, 40, "Master meter")
    _to_stack(sheet, 470, "Vent valve", output_of(board, "vent"))
    _to_stack(sheet, 610, "Relief valve", rating)
    _to_stack(sheet, 750, "Hand valve")
    sheet.label(680, PIPE_Y - 8, f"Line, {plumbing.line_l:g} L")
    _tapping(sheet, 520, "PT", "line_mpa", ranges["line_mpa"])
    _tapping(sheet, 615, "TT", "line_c")
    _tapping(sheet, 710, "PS", "opens before", "the relief valve")
    _tapping(sheet, 805, "PG", "mechanical")
    _to_stack(sheet, 1030, "Hand", "valve")
    _to_stack(sheet, 1130, "Thermal", "relief (TPRD)")
    _tapping(sheet, 1055, "PT", "cylinder_mpa", ranges["cylinder_mpa"])
    _tapping(sheet, 1150, "TT", "cylinder_c", "in the gas")
    on_scale = ["on the scale"] if board.scale else []
    sheet.box(
        1010,
        PIPE_Y - 32,
        180,
        64,
        "Cylinder",
        f"{plumbing.cylinder_l:g} L, {plumbing.cylinder_rating_mpa:g} MPa",
        *on_scale,
    )


def _solenoids(sheet: Sheet, board: BoardFile, names: list[str], top: float) -> None:
    gases = {f"gas{gas.number}": f"{gas.hydrogen_pct:g} % H₂" for gas in board.standards.gases}
    sheet.line((95, top + 130), (1010, top + 130))
    sheet.box(1010, top + 106, 180, 48, "Flow controller, then", "the analyser under test")
    for number, name in enumerate(names):
        x = 95 + 155 * number
        sheet.line((x, top + 40), (x, top + 130))
        sheet.box(x - 65, top, 130, 40, gases.get(name, name.replace("_", " ").capitalize()), "with regulator")
        _valve(sheet, x, top + 85, is_upright=True)
        sheet.text(x + 13, top + 82, name)
        sheet.text(x + 13, top + 97, output_of(board, name))
