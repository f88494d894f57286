"""The power drawing: the 24 V supply, what can cut it from the valves, each coil's driver, and each current loop."""

from board.drawings.piping import output_of
from board.drawings.sheet import Sheet
from board.schema import BoardFile
from hal.drivers.guard.config import ChargePumpConfig

RAIL_Y, PITCH = 90, 170


def power(board: BoardFile) -> Sheet | None:
    """The power drawing, or None for a rig that needs no 24 V."""
    loops = [(name, loop) for converter in board.converters for name, loop in converter.loops.items()]
    if not (board.valve_names or loops):
        return None
    sheet = Sheet(f"{board.name}: 24 V power", 1100)
    sheet.box(20, RAIL_Y - 24, 110, 48, "+24 V supply,", "switch, main fuse")
    rows = [[("Fuse, 2 A",), ("5 V 3 A converter for", "the Pi and its hub")]]
    fed = {"Master meter": board.meter, "Hydrogen detector": "hydrogen_alarm" in board.contacts}
    rows += [[("Its maker's fuse",), (name,)] for name, is_fitted in fed.items() if is_fitted]
    rows += _valve_rows(board) if board.valve_names else []
    rows += [
        [("Fuse, 32 mA",), (name, "4–20 mA"), (f"Shunt, {loop.shunt_ohm:g} Ω", f"top to AIN{loop.input}")]
        for name, loop in loops
        if name != "loop_ma"
    ]
    _draw_rows(sheet, rows)
    sheet.notes(
        "Across each coil, the relay's too, fit a flyback diode with its cathode to the plus side.",
        "Each MOSFET is fully on at 3.3 V. Its gate has 100 Ω from its pin, and 10 kΩ to 0 V (4.7 kΩ on the Pico's).",
        "A charge pump's MOSFET has only the pump's own bleed resistor.",
        "Join the shunts and the converter's ground at one point, which no coil current crosses.",
    )
    return sheet


Row = list[tuple[str, ...]]
"""Parts in series from +24 V to 0 V. An empty first part continues from the row that switches the valves' supply."""


def _valve_rows(board: BoardFile) -> list[Row]:
    rows: list[Row] = []
    cut_outs: Row = [("Valve fuse",)]
    cut_outs += [("Emergency stop,", "pole 3")] * ("emergency_stop" in board.contacts)
    if board.pico:
        rows.append([("Fuse, 250 mA",), ("Enable relay,", "coil"), ("MOSFET", "gate: Pico GP15")])
    elif isinstance(board.guard, ChargePumpConfig):
        stops: Row = [("Emergency stop,", "pole 2")] * ("emergency_stop" in board.contacts)
        gate = f"gate: pump, GPIO {board.guard.pin}"
        rows.append([("Fuse, 250 mA",), *stops, ("Pressure switch",), ("Enable relay,", "coil"), ("MOSFET", gate)])
    cut_outs += [("Enable relay,", "contact")] * bool(rows)
    for number, name in enumerate(board.valve_names):
        feed: Row = cut_outs if number == 0 else [()] * len(cut_outs)
        rows.append([*feed, (f"{name} coil",), ("MOSFET", output_of(board, name))])
    return rows


def _draw_rows(sheet: Sheet, rows: list[Row]) -> None:
    last_fed_y = float(RAIL_Y)
    for number, row in enumerate(rows):
        y, skipped = RAIL_Y + 58.0 * number, row.count(())
        start_x = 155 + PITCH * skipped
        sheet.line((start_x, y - 58 if skipped else last_fed_y), (start_x, y), (1060, y), (1060, RAIL_Y - 30))
        last_fed_y = last_fed_y if skipped else y
        for place, words in enumerate(row):
            if words:
                sheet.box(172 + PITCH * place, y - 20, 136, 40, *words)
    sheet.line((130, RAIL_Y), (155, RAIL_Y))
    sheet.label(1060, RAIL_Y - 36, "0 V")
