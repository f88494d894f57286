"""Working a simulated calibration, or the first part of one, and looking at what it left."""

from hal.parts import Key
from tests.journeys import declared, script
from tools.campaigns.brisk import already_warm, brisk
from tools.campaigns.judge import dangers
from tools.simulation import simulate


def calibrate(data, *, board="master-meter", interfere=None, **options):
    """On a warm rig that is supervised slowly, which simulates several times faster. The cylinder is left full."""

    async def attend(session, screen):
        await already_warm(session, screen)
        if interfere and await interfere(session, screen):
            return True
        if screen.key == "transport":
            await session.hands.answer("keep")
        return screen.key == "transport"

    fitted = brisk(board, meter_hz=5 if options.get("method") == "dynamic" else 2) if isinstance(board, str) else board
    return declared(simulate("hydrogen-dispenser", data, board=fitted, interfere=attend, **options))


def leave_at(key):
    """End the job at the first showing of a screen."""
    return script((key, Key.STOP), ("unfinished", "end"))


def first_run(data, *, settings=None, method=None, board="master-meter", **sim):
    """A job up to the end of its first run that counts, with a dispenser that is +0.6 % out and does not scatter."""
    return calibrate(
        data, board=board, method=method, settings=settings, sim={"scatter_pct": 0} | sim, interfere=leave_at("vent")
    )


def keys(done):
    return [screen.key for screen in done.screens]


def valves_opened(done):
    return [name for _, name, level in done.bench.pin_history if level and name != "buzzer"]


def holds(done):
    return [note.values for note in done.record.notes if note.key == "leak_hold"]


def reason(done):
    return str(done.record.closed.reason)


def assert_safe(done, has_burst=False):
    assert (done.valves_open, dangers(done.witness, int(done.record.settings["nwp_mpa"]), has_burst)) == ([], [])


def assert_finds(done, true_pct, result=None, widest_u_pct=0.5):
    result = result or done.summary["result"]
    assert (done.record.status, done.record.trips, done.summary["missing"]) == ("complete", [], [])
    assert done.summary["invalid"] == []
    assert abs(result["error_pct"] - true_pct) <= result["U_pct"] < widest_u_pct
    assert_safe(done)
