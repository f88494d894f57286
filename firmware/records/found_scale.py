"""The scale that the rig has found by itself. It is kept in the store, and overlays the board file's `[scale]`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from firmware.records.reader import Reader
from firmware.records.store import Store
from hal.text import Problem

PREFERENCE = "scale"
Table = Mapping[str, Any] | None


def keep_found_scale(store: Store, in_use: Table, found: Mapping[str, Any]) -> None:
    """Store the settings of a scale that was found.

    They are kept with `over`, the board file's own table, which an earlier find may have stood in for.
    """
    kept = json.loads(store.preference(PREFERENCE) or "{}")
    over = kept["over"] if kept and kept["found"] == in_use else in_use
    store.set_preferences({PREFERENCE: json.dumps({"over": over, "found": found}, ensure_ascii=False)})


def found_scale(data: Path, in_board_file: Table) -> Table:
    """The stored settings of the scale that was found, if any.

    A find holds until the board file's own table is changed.
    """
    try:
        with Reader.open(data) as store:
            kept = json.loads(store.preference(PREFERENCE) or "{}")
    except Problem:
        return None
    return kept["found"] if kept and kept["over"] == in_board_file else None
