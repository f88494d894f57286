"""The tours that between them show every screen. A job is left once it has nothing new to show."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from board.files import load_board
from board.sim.virtual import run_virtual
from firmware.menus.upgrading import go_back, upgrade
from firmware.safety import causes
from firmware.upgrade import bundle, install
from hal.channel import QUANTITIES, STALE
from hal.drivers import mcp23008
from hal.drivers.guard import link
from hal.parts import Key
from hal.text import Text
from procedures.gas import Contents
from procedures.hydrogen_dispenser.sequence import MOST_SPOILT
from procedures.steps.trapping import ATTEMPTS
from procedures.steps.valving import MOST_VENTINGS
from tools.campaigns.brisk import brisk
from tools.gallery import props
from tools.gallery.album import Album, Shot
from tools.gallery.props import does, fault, insert, mend, provisioned, reads
from tools.gallery.touring import Cue, Tour, take

OK, BACK, STOP = Key.OK, Key.BACK, Key.STOP
LINE, CYLINDER = QUANTITIES["line_mpa"].label, QUANTITIES["cylinder_mpa"].label
QUICK_VENT = {"vent_g_s": 100.0}
TRIPS = (
    causes.CONTACTS["hydrogen_alarm"],
    causes.OVERPRESSURE(sensor=CYLINDER, value="43.81", limit="43.75"),
    causes.SURGE(value="41.20", limit="43.75"),
    causes.TOO_HOT(value="85.2"),
    causes.TOO_COLD(value="-40.3"),
    causes.OVERFLOW(value="7.4", limit="7.2"),
    causes.SENSOR(fault=Text("{sensor}: {reason}")(sensor=LINE, reason=STALE)),
    causes.FROZEN(sensor=CYLINDER),
    causes.DISAGREEMENT,
    causes.FALLING,
    causes.MISSING(mass="120"),
    causes.UNCOUNTED(mass="120"),
    causes.WRONG_GAS(contents=Contents().label),
    causes.INLET_PASSES,
    causes.CYLINDER_PASSES,
    causes.LINE_PASSES,
    causes.NO_GAS,
    causes.NO_VENTING,
    causes.INLET_STUCK,
    causes.GUARD(fault=link.SILENT),
    causes.STOP_JAMMED,
    causes.BLIND,
    causes.EXPIRED,
    causes.LATE(late=250),
    causes.DEAD_TASK(task="panel", error="OSError"),
    causes.FORBIDDEN(valves="inlet, vent"),
    causes.NOT_SWITCHED(fault=mcp23008.NO_ANSWER),
)
REFUSALS = (
    bundle.UNSIGNED,
    bundle.WRONG_KEY(key="3f9a61c2"),
    bundle.ALTERED,
    bundle.TRUNCATED,
    bundle.OVERSIZE,
    bundle.ESCAPES,
    install.NO_KEYS,
    install.NO_SPACE(mb=120),
    install.OLDER(new=props.PREVIOUS, old=props.RUNNING),
    install.WRONG_ARCHITECTURE(wanted="armv7l", found="aarch64"),
    install.WRONG_PYTHON(wanted="3.13", found="3.11"),
)


def every_screen() -> dict[str, Shot]:
    """Take every tour, and return the shot of each screen by its name."""
    album = Album()
    with TemporaryDirectory(prefix="calrig-") as folder:
        for number, tour in enumerate(_tours()):
            run_virtual(take(tour, Path(folder, tour.card or str(number)), album))
    return album.shots


def _tours() -> Iterator[Tour]:
    for chapter in (
        _dispenser,
        _records,
        _safety,
        _gas,
        _system,
        _commissioning,
        _consumption,
        _scale,
        _analyser,
        _urea,
        _overview,
    ):
        yield from chapter()


def _job(procedure: str) -> "partial[Tour]":
    return partial(Tour, procedure, procedure=procedure)


def _dispenser() -> Iterator[Tour]:
    tour, board = partial(_job("hydrogen-dispenser"), sim=QUICK_VENT), brisk("master-meter")
    unguarded = replace(load_board("full"), contacts={})
    yield tour(unguarded, [("no_safeguard",), ("sync_ms",)], settings={"method": "dynamic", "pulse_g": "0"})
    whole: list[Cue] = [
        ("run_saved",),
        ("zero", BACK),
        ("leave", "stay"),
        ("dispenser_kg", "9.999"),
        ("run_saved", BACK),
        ("review", "correct"),
        ("run_saved", BACK),
        ("review", "void"),
        ("zero",),
        ("filling", does("start"), 30.0, does("stop"), 4.0, OK),
        ("short_fill", "again"),
        ("run_invalid", BACK),
        ("stop_now", 15.0),
        ("has_total", does("stop"), "no"),
        ("gauge3_mpa", "20.00"),
        ("hose_leaks", "overview"),
        ("overview", "checks"),
        ("overview_checks", props.last_option),
        ("correction", props.gauge_reading),
        ("overview_checks", BACK),
        ("overview", BACK),
        ("accept", "void"),
        ("void_row", BACK),
        ("adjusted", "yes"),
        ("record",),
    ]
    yield tour(board, whole, card="day")
    yield tour(board, [("prefill",), ("zero",)], sim={"cylinder_mpa": 1})
    leaking: list[Cue] = [
        ("self_check", props.cool_down),
        ("deviation", "go_on"),
        ("warm_up", 300.0, OK),
        ("skip_warm_up", "yes"),
        ("hold_again", "end"),
        ("record",),
    ]
    yield tour(board, leaking, sim={"leak_mpa_per_min": 0.05, "ambient_rh_pct": 15})
    weak: list[Cue] = [("pressurising", 5.0, OK), ("low_hold",), ("hold_again",)]
    yield tour(board, weak, sim={"end_mpa": 28, "line_warmth_k": 3})
    yield tour(board, [("hold_again",)], sim={"hose_leak_g_s": 0.25})
    by_eye = replace(board, meter=None)
    yield tour(by_eye, [("reference_kg", "9.000"), ("check_entry",)], sim={"stratification_k": 0})
    dry: list[Cue] = [("filling", does("start"), 3.0, does("stop"), 4.0, OK)]
    yield tour(board, [*dry * MOST_SPOILT, ("keep_trying",)], sim={"stratification_k": 0, "cylinder_mpa": 2.2})
    dynamic, full = {"method": "dynamic"}, brisk("full", meter_hz=5)
    yield tour(full, [("flagged",)], settings=dynamic, sim={"slow_mode": 0, "ramp_mpa_per_min": 35}, card="cut")
    weighed: list[Cue] = [
        ("thawing",),
        ("zero",),
        ("thawing",),
        ("clear_frost", fault("scale_silent")),
        ("no_weight", "key"),
        ("scale_kg",),
    ]
    yield tour(brisk("gravimetric"), weighed, settings={"method": "gravimetric"}, sim={"frost_left_g": 20})


def _records() -> Iterator[Tour]:
    tour, board = partial(Tour, "records"), brisk("master-meter")
    day: list[Cue] = [
        ("menu", "history"),
        ("record_action", "amend"),
        ("amend", "model"),
        ("model", "H35"),
        ("record_action", BACK),
        ("history", BACK),
        ("menu", "usb"),
        ("usb", "backup"),
        ("insert_stick", insert("SPARE"), insert("USB")),
        ("usb", "export"),
        ("safe_to_remove", insert("USB")),
        ("usb", "laboratory"),
        ("usb", "jobs"),
        ("usb", BACK),
        ("menu", "system"),
        ("system", "audit"),
        ("audit_trail",),
        ("audit_trail", BACK),
        ("system", BACK),
        ("menu", "hydrogen-dispenser"),
        ("job", "known"),
        ("known", BACK),
        ("job", BACK),
        ("menu", props.damage_job_list, "hydrogen-dispenser"),
        ("jobs_damaged",),
    ]
    yield tour(board, day, card="day")
    yield tour(board, [("unfinished", "later"), ("menu",)], card="cut")
    yield tour(board, [("set_aside",), ("menu", "history"), ("nothing_yet",)], before=props.damage_store)


def _safety() -> Iterator[Tour]:
    tour = partial(Tour, "safety")
    emptying: list[Cue] = [("menu", "vent"), ("vent_what", "cylinder"), ("vented",)]
    yield tour(brisk("master-meter"), emptying, "hydrogen-dispenser", sim={"cylinder_mpa": 6})
    venting: list[Cue] = [
        ("menu", reads(line_mpa=34.2, cylinder_mpa=34.2, cylinder_c=-33.0), 0.5, "vent"),
        ("vent_what", "cylinder"),
        ("warming", STOP),
        ("tripped", mend, 2.0, "line"),
        ("vented",),
    ]
    yield tour(brisk("master-meter"), venting)
    tripping: list[Cue] = [
        ("menu", fault("emergency_stop"), 1.0),
        ("tripped", "clear"),
        ("tripped", "line"),
        ("tripped", mend, 1.0, "clear"),
        ("menu",),
    ]
    yield tour(load_board("master-meter"), tripping)
    board, full = brisk("master-meter"), reads(line_mpa=34.2, cylinder_mpa=34.2)
    for cause in TRIPS:
        yield tour(board, [("menu", full, 0.5, props.trip(cause), 0.1), ("trip",)])


def _gas() -> Iterator[Tour]:
    tour = partial(Tour, "gas", brisk("master-meter"), procedure="hydrogen-dispenser")
    yield tour([("menu", "purge"), ("purging", 60.0)])
    yield tour([("menu", "purge"), ("inert", props.until_ended, 1.0)], settings={"medium": "nitrogen"})
    left_open: list[Cue] = [
        ("menu", "purge"),
        ("purge_again",),
        ("shut_nitrogen", OK),
        *[("stop", OK)] * MOST_VENTINGS,
        ("unproved",),
    ]
    yield tour(left_open, sim={"nitrogen_mpa": 1.3})
    yield tour([("connect", STOP), ("unfinished", "end"), ("disconnect", reads(line_mpa=0.4), 1.0), ("vent_line",)])
    travelling: list[Cue] = [("safety_valve", "no"), ("transport", "vent"), ("warming", OK), ("record",)]
    yield tour(travelling, sim=QUICK_VENT | {"cylinder_mpa": 31})
    yield tour([("press_stop", 125.0), ("stop_again",)])
    never_started: list[Cue] = [("pressurising", 3.0, OK)] * ATTEMPTS
    yield tour([("make_room",), *never_started, ("trap_again",)], sim=QUICK_VENT | {"cylinder_mpa": 32})
    yield tour([("transport", "vent"), ("hand_vent",)], sim={"cylinder_mpa": 31, "ambient_c": -34})


def _system() -> Iterator[Tour]:
    tour = partial(Tour, "system")
    menus: list[Cue] = [
        ("menu", "language"),
        ("menu", "system"),
        ("system", "about"),
        ("system", "devices"),
        ("devices", "0"),
        ("devices", BACK),
        ("system", BACK),
        ("menu", props.lose_the_time, "hydrogen-dispenser"),
        ("month", "2"),
        ("day", "30"),
        ("day", "28"),
        ("self_check", BACK),
        ("menu", "off"),
        ("sure", "yes"),
        ("farewell",),
    ]
    yield tour(brisk("gravimetric"), menus)
    standards: list[Cue] = [
        ("menu", "system"),
        ("system", "standards"),
        ("standards", "meter"),
        ("standards", BACK),
        ("system", BACK),
        ("menu", insert("USB"), "usb"),
        ("usb", "standards"),
        ("renewal_sure", "no"),
        ("usb", BACK),
        ("menu", props.leap_a_year, "filling-scale"),
        ("clock_leap",),
    ]
    yield tour(brisk("master-meter"), standards)
    devices: list[Cue] = [
        ("menu", fault("supply_low"), "system"),
        ("system", "devices"),
        ("devices", "0"),
        ("devices", "2"),
        ("devices", BACK),
        ("system", BACK),
        ("menu", "filling-scale"),
        ("self_check",),
    ]
    yield tour(load_board("bare-panel"), devices)
    upgrading: list[Cue] = [
        ("menu", "usb"),
        ("usb", "upgrade"),
        ("usb", props.install, provisioned(upgrade), 0.1),
        ("confirm_version", "cancel"),
        ("usb", provisioned(go_back), 0.1),
        ("confirm_version", "cancel"),
        *(("usb", props.refuse(reason), 0.1) for reason in REFUSALS),
        ("usb", provisioned(props.arrive), 0.1),
        ("upgrade_fell_back", OK, 3.0),
        ("guard_silent", "install"),
        ("upgrade_done",),
    ]
    yield Tour("upgrade", brisk("master-meter"), upgrading)


def _commissioning() -> Iterator[Tour]:
    tour, board = partial(Tour, "commissioning"), load_board("full")
    exporting: list[Cue] = [("commissioning", insert("USB"), "export"), ("safe_to_remove",)]
    yield tour(board, exporting, commissions=["all"])
    barred: list[Cue] = [("commissioning", BACK), ("system", BACK), ("menu", "purge"), ("problem",)]
    yield tour(board, barred, commissions=["thermometers", "report"], mistakes=["reference_400_ohm"])
    passed_over: list[Cue] = [
        ("menu", reads(line_mpa=5.0), "system"),
        ("system", "commissioning"),
        ("commissioning", "pressures"),
        ("gauge_zero", "no"),
        ("commissioning", "buttons"),
        ("press_key", OK),
        ("was_done",),
    ]
    yield tour(board, [("commissioning", "valves"), ("time_beep", 9.0), ("time_again",)], commissions=["buttons"])
    yield tour(board, [("commissioning",)], commissions=["instruments"], mistakes=["meter_in_pounds"])
    yield tour(board, passed_over)
    finding: list[Cue] = [
        ("menu", reads(scale_kg=24.5), "system"),
        ("system", "find_scale"),
        ("scale_shows", "24.5"),
        ("searching", 10.0),
        ("ask_scale", "yes"),
        ("searching", 30.0),
        ("renewal_sure",),
    ]
    yield tour(board, finding)
    guessing = replace(board, meter=board.meter and replace(board.meter, flow_unit=None, total_unit=None))
    yield tour(guessing, [("menu", 2.0, "hydrogen-dispenser"), ("confirm_units",)])


def _consumption() -> Iterator[Tour]:
    tour, bare, full = _job("hydrogen-consumption"), brisk("bare-panel"), brisk("full")
    short: list[Cue] = [("drive", 100.0, OK), ("end_early", "yes")]
    yield tour(bare, [("per_distance",), ("record",)], settings={"method": "pt"})
    soaking: list[Cue] = [("soak", 400.0, OK), ("not_soaked", "go_on"), ("drive", 1.0, STOP), ("drive_interrupted",)]
    yield tour(full, soaking, settings={"method": "pt"})
    yield tour(bare, [*short, ("result",)], settings={"method": "weighing"})
    metered: list[Cue] = [("connect", fault("meter_silent"), 10.0), ("no_flow",)]
    yield tour(full, metered, settings={"method": "flow", "meter": "volume"})
    yield tour(brisk("vehicle"), [("meter_zero", 5.0)], settings={"method": "flow", "vehicle": "heavy"})


def _scale() -> Iterator[Tour]:
    tour, bare = _job("filling-scale"), brisk("bare-panel")
    yield tour(bare, [("record",)])
    integrated = {"control": "integrated", "warm_up_min": "0"}
    late: list[Cue] = [("creep_over", 600.0), ("creep_late",), ("own_preset_kg",)]
    yield tour(bare, late, settings=integrated | {"fill_min": "40", "presets": "each"})
    yield tour(bare, [("invalid",)], settings=integrated, sim={"span_pct": 2})
    yield tour(bare, [("unhook",)], settings=integrated | {"fill_min": "40", "zero_tracking": "off"})


def _analyser() -> Iterator[Tour]:
    tour, warm = _job("hydrogen-analyser"), {"warm_up_min": "0"}
    by_hand: list[Cue] = [
        ("response_target", BACK),
        ("stability_wait", STOP),
        ("unfinished", 2400.0),
        ("hour_broken",),
        ("record",),
    ]
    yield tour(brisk("bare-panel"), by_hand, settings=warm)
    by_solenoid: list[Cue] = [("zero", 301.0), ("gas_shut_off",), ("response_run",)]
    yield tour(brisk("full"), by_solenoid, settings=warm | {"method": "flow-controller", "timing": "loop"})
    stuck: list[Cue] = [("gas_flows", "no"), ("solenoid_again", "again"), ("return_to_zero", "no"), ("solenoid_again",)]
    yield tour(brisk("full"), stuck, settings=warm | {"method": "flow-controller"})


def _urea() -> Iterator[Tour]:
    tour, bare = _job("urea-dispenser"), brisk("bare-panel")
    whole: list[Cue] = [
        ("processor_serial", OK, OK),
        ("no_number", BACK),
        ("site_qmax", BACK),
        ("close_nozzle", OK),
        ("neck_mm", STOP),
        ("unfinished", 4000.0),
        ("wet",),
        ("record",),
    ]
    yield tour(bare, whole, settings={"kind": "initial"})
    twice: list[Cue] = [("seal_adjuster", "7101"), ("seal_board", "7101"), ("odd_seals",), ("seals_sure", "overview")]
    mending: list[Cue] = [("overview", "checks"), ("overview_checks", props.last_option), ("correction",)]
    yield tour(bare, [*twice, *mending], settings={"kind": "initial"})
    yield tour(
        bare, [("processor_serial", ""), ("no_number",), ("gaps",), ("seal_sure",)], settings={"kind": "initial"}
    )
    yield tour(brisk("full"), [("probes",)], settings={"kind": "subsequent"}, sim={"probe_in_air": 1})
    yield tour(bare, [("check_attachments",)], settings={"kind": "in-service"})


def _overview() -> Iterator[Tour]:
    tour = partial(Tour, "overview", brisk("bare-panel"), procedure="urea-dispenser")
    looking: list[Cue] = [
        ("serial", ""),
        ("unit_price", "3.80"),
        ("nameplate", BACK),
        ("leave", "overview"),
        ("overview", "runs"),
        ("overview_empty",),
        ("overview", "result"),
        ("overview", "gaps"),
        ("overview", BACK),
        ("saved", BACK),
        ("review", "void"),
        ("accept", "overview"),
        ("overview", "set_up"),
        ("overview_set_up", "unit_price"),
        ("correction", "3.85"),
        ("overview_set_up", "qmax_l_min"),
        ("correction", "30.0"),
        ("overview_set_up", BACK),
        ("overview", "runs"),
        ("overview_runs", "1"),
        ("overview_run", "outcome"),
        ("overview_run", BACK),
        ("overview_runs", "2"),
        ("overview_run", "outcome"),
        ("overview_run", BACK),
        ("overview_runs", BACK),
        ("overview", "checks"),
        ("overview_checks", BACK),
        ("overview", BACK),
        ("seals_sure", "overview"),
        ("overview", "gaps"),
        ("overview", "set_up"),
        ("overview_set_up", "kind"),
        ("not_corrected",),
    ]
    yield tour(looking)
    yield tour([("qmax_l_min", STOP), ("unfinished", "end"), ("after_abort",)])
