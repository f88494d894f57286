"""The warning marks and the verdict of a result, which are the same on paper and in a terminal."""

from hal.moved import keep_moved_names
from hal.text import Text
from procedures.evaluation import Evaluation
from procedures.record import IMPORTED, Record
from procedures.registry import readings_of

SIMULATED = Text("SIMULATED")
INCOMPLETE = Text("INCOMPLETE")
INVALID = Text("INVALID")
NOT_ISSUED = Text("NOT ISSUED")


def is_incomplete(evaluation: Evaluation, record: Record | None) -> bool:
    """Whether the job was cut short, or lacks something that its specification asks for."""
    is_cut_short = record is not None and record.status != "complete"
    if record and record.note(IMPORTED):  # A table has to be given what the rig would have recorded.
        is_cut_short |= not (record.standards and record.note("conditions") and record.days)
        is_cut_short |= evaluation.verdict is not None and readings_of(record).notes is None
    return is_cut_short or bool(evaluation.missing) or evaluation.verdict == "incomplete"


def marks(evaluation: Evaluation, record: Record | None) -> list[Text]:
    """Those of SIMULATED, INVALID and INCOMPLETE that apply to a result."""
    is_simulated = record is not None and record.opened.simulated
    found = [SIMULATED] * is_simulated + [INVALID] * bool(evaluation.invalid)
    return found + [INCOMPLETE] * is_incomplete(evaluation, record)


def verdict(evaluation: Evaluation, record: Record | None) -> str | None:
    """The verdict to report. A job that was cut short has not passed, whatever its readings say."""
    return "incomplete" if evaluation.verdict == "pass" and is_incomplete(evaluation, record) else evaluation.verdict


keep_moved_names(__name__)
