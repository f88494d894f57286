"""The campaign of slips: a careless technician mends each from the overview, and must get the clean job's result."""

import asyncio
import random
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from board.sim.scene import Answer
from hal.parts import Key
from hal.text import BadInput
from procedures import registry
from procedures.operator import Choice, Live, Number, Question, Screen, Spelling
from procedures.record import Record
from tools.campaigns.brisk import already_warm, brisk
from tools.campaigns.mending import Slip, mend
from tools.campaigns.parallel import each
from tools.session import Session
from tools.simulation import Done, Interference, Technician, simulate

KINDS = ("digit", "digit", "digit", "double_ok", "stray_ok", "back", "stop", "power_cut")
MOST_BREAKS = 2
"""Of Stop and of a power cut, each."""
NOTICED_SHARE = 0.08
SETTLED_S = 30.0
STEERING = {
    *("nwp_mpa", "medium", "runs", "mmq_kg", "least_start_mpa", "pulse_g", "vehicle", "meter"),
    *("kind", "qmax_l_min", "measure_entry", "check_attachments", "temperature_alarm", "level_device", "refill"),
    *("unit", "d_kg", "max_kg", "preset_kg", "presets", "fill_min", "control", "readout", "zero_tracking"),
    *("range_pct", "resolution_pct", "gases", "timing", "warm_up_min"),
}
"""Settings that change what the technician is told to do. A slip in one is noticed before the first run."""
FIRST_STEPS = (
    *("conditions", "warm_up", "preload", "earthing", "press_stop", "level_measure", "zero_ready", "zero_by_hand"),
    "connect",
)
AT_ONCE = ("accept", "adjusted", "seals_sure", "deviation", "invalid", "hold_again", "hose_leaks", "run_invalid")
"""Screens at which every slip so far is noticed."""
NOT_ENTRIES = (
    *("menu", "method", "job", "self_check", "unfinished", "trip", "tripped", "leave", "unusual", "review", "draft"),
    *("review_trial", "seal_sure", "accept", "seals_sure", "transport", "after_abort", "aborted", "record"),
    *("skip_warm_up", "end_early", "fill_ended", "too_soon", "not_soaked", "check_entry", "hold_again", "hose_leaks"),
    *("gas_flows", "return_to_zero", "trapped", "has_total", "short_fill", "probes", "deviation", "invalid"),
    *("load_kg", "own_preset_kg", "tracking_on", "tracking_off", "scale_kg", "reference_state", "press_stop"),
    "steady_again",
)
"""Screens that steer the job or the technician's hands, and enter nothing that could be wrong afterwards."""
STRAYED_ON = ("warm_up", "filling", "pressurising", "drive", "open_nozzle", "close_nozzle")


class Plan(NamedTuple):
    """One kind of job in the campaign, with how often its technician slips."""

    procedure: str
    board: str
    method: str | None = None
    settings: Mapping[str, str] = {}
    sim: Mapping[str, float] = {}
    slip_share: float = 0.2
    """Of the screens."""
    within: float = 0.0
    """How far a result may lie from the clean job's, where a run depends on the moment at which it is stopped."""


QUICK = {"warm_up_min": "5"}
AT_A_STATION = {"noise": 1, "scatter_pct": 0, "stratification_k": 0, "vent_g_s": 100}
PLANS = {
    "urea-dispenser": Plan("urea-dispenser", "bare-panel"),
    "filling-scale": Plan("filling-scale", "bare-panel", None, QUICK | {"control": "integrated", "preset_kg": "490"}),
    "hydrogen-analyser": Plan("hydrogen-analyser", "bare-panel", None, QUICK | {"gases": "135"}, slip_share=0.15),
    "hydrogen-consumption": Plan("hydrogen-consumption", "bare-panel", "weighing", slip_share=0.4),
    "consumption-pt": Plan(
        "hydrogen-consumption", "bare-panel", "pt", sim={"soak_time_constant_s": 60}, slip_share=0.4
    ),
    "hydrogen-dispenser": Plan("hydrogen-dispenser", "master-meter", "meter", {}, AT_A_STATION, within=0.06),
}


class CarelessTechnician(Technician):
    """A technician who slips by chance, notes what should have been keyed, and corrects it later from the overview."""

    def __init__(
        self,
        chance: random.Random,
        share: float,
        made: Counter[str],
        session: Session,
        procedure: str,
        answers: Mapping[str, str],
        interfere: Interference | None = None,
    ) -> None:
        super().__init__(session, procedure, answers, interfere)
        self._chance, self._share, self._made = chance, share, made
        self._slips: list[Slip] = []
        self._truths: dict[str, str] = {}
        self._kind: str | None = None
        self._is_unopened = False
        """Whether a stray OK has started the stopwatch before the nozzle."""

    def _record(self) -> Record:
        assert self.record_id
        return self._session.context.store.load(self.record_id)

    def _is_finished(self, screen: Screen) -> bool:
        is_by_slip = screen.key == "record" and self._slips and self._record().status == "aborted"
        return super()._is_finished(screen) and not is_by_slip

    def _own_answer(self, screen: Screen) -> Answer:
        steering = {"unfinished": "resume", "after_abort": "reopen", "transport": "keep", "too_soon": "running"}
        if screen.key == "too_soon" and self._is_unopened:
            return "again"
        if screen.key == "hold_again":  # After a power cut the line is cold from its last fill, for a time.
            return "again"
        return steering.get(screen.key) or super()._own_answer(screen)

    async def _deal_with(self, screen: Screen) -> None:
        if self.record_id and await self._mends_at(screen) and self._session.panel.screen is not screen:
            return
        is_open = self.record_id is not None and self._session.app.jobs.current and screen.key != "press_stop"
        self._kind = self._chance.choice(KINDS) if is_open and self._chance.random() < self._share else None
        if self._kind in ("stop", "power_cut", "back") and await self._breaks_off(screen):
            return
        if self._kind == "stray_ok" and screen.key in STRAYED_ON and await self._strays(screen):
            return
        self._is_unopened = self._is_unopened and screen.key != "open_nozzle"
        try:
            await super()._deal_with(screen)
        except BadInput:  # A wrong setting has left the panel unable to take the reading.
            if not self._slips:
                raise
            await self._mend("hold")
            if self._session.panel.screen is screen:
                await self._deal_with(screen)

    async def _mends_at(self, screen: Screen) -> bool:
        key, session = screen.key, self._session
        is_steering = any(slip.key in STEERING for slip in self._slips)
        if not self._slips or session.app.supervisor.open_valves or key in ("unusual", "leave"):
            return False
        is_noticed = not isinstance(screen, Live) and key not in NOT_ENTRIES and self._chance.random() < NOTICED_SHARE
        if isinstance(screen, Choice) and "overview" in screen.options and key != "review":
            await self._mend("option")
        elif key in AT_ONCE or (is_steering and key in FIRST_STEPS) or is_noticed:
            await self._mend("hold")
        else:
            return False
        return True

    async def _mend(self, way: str) -> None:
        session, screen = self._session, self._session.panel.screen
        await (session.hands.answer("overview") if way == "option" else session.hands.open_overview())
        if session.panel.screen and session.panel.screen.key != "overview":
            return
        left = await mend(session, self._record, self._slips, self._known)
        self._made["mended"] += len(self._slips) - len(left)
        is_last_chance = way == "option" and screen is not None and screen.key in ("accept", "seals_sure", "unfinished")
        self._slips = [] if is_last_chance else left  # What is not on record by then was keyed again.
        await session.hands.press(Key.BACK)

    def _known(self, key: str) -> str | None:
        dial = self._session.world.scene.face().get(key)
        return self._answers.get(key) or self._truths.get(key) or (str(dial.value) if dial else None)

    async def _breaks_off(self, screen: Screen) -> bool:
        session, kind = self._session, self._kind or ""
        if kind != "back" and self._made[kind] >= MOST_BREAKS:
            return False
        self._made[kind] += 1
        if kind == "power_cut":
            session.cut_power()
            await asyncio.Future()
        await session.hands.press(Key.STOP if kind == "stop" else Key.BACK)
        if session.panel.screen and session.panel.screen.key == "leave":
            await session.hands.answer()
        return session.panel.screen is not screen

    async def _strays(self, screen: Screen) -> bool:
        """Press OK on a live screen long before it is due."""
        self._made["stray_ok"] += 1
        await self._session.hands.press(Key.OK)
        self._is_unopened |= screen.key == "open_nozzle"
        if (asked := self._session.panel.screen) and asked.key == "fill_ended":
            await self._session.hands.press(Key.OK)
        return self._session.panel.screen is not screen

    async def _answer(self, screen: Screen, answer: Answer) -> None:
        hands, kind = self._session.hands, self._kind
        if not isinstance(screen, Choice | Number | Spelling) or screen.key in NOT_ENTRIES or not self.record_id:
            await super()._answer(screen, answer)
        else:
            right = self._right_answer(screen, answer)
            given = _wrong_answer(screen, right, self._chance) if kind == "digit" else right
            if kind == "stray_ok" and screen.default is not None:
                given = screen.default
            record = self._record()
            self._slips = [slip for slip in self._slips if not slip.is_keyed_again(screen.key, record)]
            if given != right:
                self._made[kind or ""] += 1
                self._slips.append(Slip(screen.key, given, right, len(record.rows), len(record.notes)))
            await hands.answer(given)
        if kind == "double_ok":
            self._made[kind] += 1
            await hands.bounce(Key.OK)

    def _right_answer(self, question: Question, answer: Answer) -> str:
        """The answer that should be keyed.

        What the panel first offered stands for the truth where the world gives none.
        """
        if answer is not None:
            return f"{answer:f}" if isinstance(answer, Decimal) else answer
        first = next(iter(question.options)) if isinstance(question, Choice) else ""
        return self._truths.setdefault(question.key, question.default or first)


def _wrong_answer(question: Question, right: str, chance: random.Random) -> str:
    """A slip for `right`: another option, or one digit changed. It is `right` if the panel would refuse that."""
    if isinstance(question, Choice):
        return chance.choice([option for option in question.options if option != right] or [right])
    if isinstance(question, Spelling):
        return right[:-1] + ("1" if right.endswith("0") else "0")
    step = question.count_step or Decimal(1).scaleb(
        chance.randint(-question.decimals, max(Decimal(right).adjusted(), 0))
    )
    with suppress(BadInput):
        return question.parse(f"{Decimal(right) + chance.choice((-1, 1)) * step:f}")
    return right


async def _like_runs(session: Session, screen: Screen) -> bool:
    """Give a run the same chance events and a settled display, so that its repetition is the same run."""
    await already_warm(session, screen)
    if screen.key == "open_nozzle":
        session.world.random.seed(str(screen.title))
    if screen.key in ("reading_pct", "zero_by_hand"):
        await asyncio.sleep(SETTLED_S)
    return False


def work(name: str, seed: int | None, data: Path) -> tuple[Done, Counter[str]]:
    """Simulate the job of one of `PLANS`, with the slips of this seed or with none.

    Returns the job, and how many slips there were of each kind.
    """
    plan, made = PLANS[name], Counter[str]()
    careless = partial(CarelessTechnician, random.Random(seed), 0 if seed is None else plan.slip_share, made)
    done = simulate(
        plan.procedure,
        data,
        method=plan.method,
        settings=plan.settings,
        sim={"noise": 0, **plan.sim},
        board=brisk(plan.board),
        interfere=_like_runs,
        technician=careless,
    )
    return done, made


def outcome_of(record: Record) -> dict[str, Any]:
    """All of a job that its certificate would state."""
    procedure = registry.procedure_of(record)
    evaluation = procedure.assess(record)
    findings = procedure.content(procedure.readings(record), evaluation, record).findings
    summary = evaluation.summary(procedure.id, record.opened.method)
    stated = {name: summary[name] for name in ("verdict", "failures", "missing", "deviations", "invalid")}
    stated |= {"status": record.status, "standards": sorted({cited.serial for cited in record.standards})}
    stated |= {
        note.key: note.values[name] for note in record.notes for name in ("passed", "number") if name in note.keyed
    }
    stated |= {name: _plain(value) for name, value in record.settings.items() if name != "site_qmax_l_min"}
    stated |= {f"U of {each.key}": float(each.expanded_u.text) for each in findings if each.expanded_u}
    return stated | {f"result {each.key}": float(each.figure.text) for each in findings}


def _plain(value: str) -> object:
    try:
        return str(Decimal(value).normalize())
    except ArithmeticError:
        return value


def differences(name: str, clean: Mapping[str, Any], found: Mapping[str, Any]) -> list[str]:
    """Describe where an outcome differs from the clean job's, by more than the plan `name` allows."""

    def is_same(ours: object, theirs: object) -> bool:
        is_figure = isinstance(ours, float) and isinstance(theirs, float)
        return abs(ours - theirs) <= PLANS[name].within if is_figure else ours == theirs  # type: ignore[operator]

    keys = (key for key in {**clean, **found} if not is_same(clean.get(key), found.get(key)))
    return [f"{key} is {found.get(key)!r}, not {clean.get(key)!r}" for key in keys]


def _case(case: tuple[str, int | None]) -> tuple[dict[str, Any], Counter[str]]:
    with TemporaryDirectory() as data:
        done, made = work(*case, Path(data))
        return outcome_of(done.record), made


def run(count: int, seed: int) -> dict[str, Any]:
    """Work `count` careless jobs of each plan, and compare each with the plan's clean job."""
    cases = [(name, each_seed) for name in PLANS for each_seed in (None, *range(seed, seed + count))]
    results = dict(zip(cases, each(_case, cases), strict=True))
    failures = [
        f"{name}, seed {each_seed}: {'; '.join(found)}"
        for (name, each_seed), (outcome, _) in results.items()
        if (found := differences(name, results[name, None][0], outcome))
    ]
    failures += [
        f"{name}: the clean job is not complete" for name in PLANS if results[name, None][0]["status"] != "complete"
    ]
    slips = sum((made for _, made in results.values()), Counter[str]())
    return {"cases": count * len(PLANS), "seed": seed, "slips": dict(slips.most_common()), "failures": failures}
