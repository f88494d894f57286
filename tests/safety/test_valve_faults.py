"""A shut valve that passes gas, and an open inlet that gives none."""

import pytest

from tests.safety.scripted import Bench, first_trip, ramp, step, virtual

INLET_PASSES = "Gas flows through the shut inlet. Stop the dispenser."
LINE_MOVES = "Line pressure moves with all valves shut."
CYLINDER_MOVES = "Cylinder pressure moves with its valve shut."
NO_GAS = "No gas came. Check the dispenser and the inlet valve."
SHUT = "gas1"
"""A solenoid keeps the cycle at its full rate while the gas path is shut."""


@pytest.mark.parametrize(("gained_kg", "found"), [(0.0004, None), (0.00045, (3, INLET_PASSES))])
def test_more_than_fifty_grams_a_minute_for_half_a_second_is_an_inlet_that_passes(gained_kg, found):
    assert first_trip(SHUT, 5, nwp_mpa=35, total_kg=step(3, 1, 1 + gained_kg)) == found


@pytest.mark.parametrize(
    ("board", "at_s"),
    [({}, 5), ({"meter_delay_ms": 1000}, 6), ({"meter_delay_ms": 120}, 5), ({"without": ["plumbing"]}, 4.75)],
)
def test_the_meter_may_run_on_while_the_inlet_shuts_and_its_count_catches_up(board, at_s):
    found = first_trip({0: "inlet", 3: SHUT}, 9, nwp_mpa=35, total_kg=ramp(0, 0.001), **board)
    assert found == (at_s, INLET_PASSES)


def test_only_the_inlet_s_shutting_excuses_a_running_meter():
    found = first_trip({0: "vent", 3: SHUT}, 9, nwp_mpa=35, meter_delay_ms=1000, total_kg=ramp(0, 0.001, 3))
    assert found == (5, INLET_PASSES)


@pytest.mark.parametrize(("sensor", "words"), [("line_mpa", LINE_MOVES), ("cylinder_mpa", CYLINDER_MOVES)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_shut_in_pressure_may_not_move_a_megapascal_in_four_seconds(sensor, words, sign):
    found = [first_trip("", 6, nwp_mpa=35, **{sensor: ramp(30, sign * mpa_s)}) for mpa_s in (0.24, 0.26)]
    assert found == [None, (4, words)]


@pytest.mark.parametrize(("at_s", "found"), [(4.9, None), (5.1, (5.25, LINE_MOVES))])
def test_pressures_have_the_lag_and_a_second_and_a_half_to_even_out(at_s, found):
    assert first_trip({0: "vent", 3: SHUT}, 7, nwp_mpa=35, line_mpa=step(at_s, 20, 10)) == found


def test_a_solenoid_that_moves_does_not_put_off_the_checks_of_the_gas_path():
    assert first_trip({3: SHUT}, 5, nwp_mpa=35, line_mpa=step(3.2, 20, 10)) == (3.25, LINE_MOVES)


@pytest.mark.parametrize(("valves", "trapped_mpa"), [("inlet", 22), ("inlet cylinder", 20)])
def test_a_line_that_collapses_as_a_fill_ends_has_an_open_vent(valves, trapped_mpa):
    def after_falling(by_mpa):
        def line_mpa(t_s):
            return 22 if t_s < 3.5 else trapped_mpa - by_mpa - (0.5 if t_s > 5 else 0)

        return first_trip({0: valves, 3: SHUT}, 7, nwp_mpa=35, line_mpa=line_mpa)

    assert (after_falling(2.9), after_falling(3.1)) == (None, (5, LINE_MOVES))


@pytest.mark.parametrize(
    ("valves", "at_s", "rise_mpa", "found"),
    [
        ("inlet", 1.5, 0.9, (121.25, NO_GAS)),
        ("inlet", 1.5, 1.1, None),
        ("inlet cylinder", 3.2, 0.24, (121.25, NO_GAS)),
        ("inlet cylinder", 3.2, 0.26, None),
        ("inlet cylinder", 2.9, 2, (121.25, NO_GAS)),
    ],
)
def test_an_open_inlet_has_two_minutes_to_raise_the_line(valves, at_s, rise_mpa, found):
    """Just after the cylinder valve has opened, a rise of the line is only the cylinder's own gas."""
    line_mpa = step(at_s, 19, 19 + rise_mpa)
    assert first_trip({1: valves}, 122, period_s=0.25, line_mpa=line_mpa) == found


def attempts(*lengths_s, valves="inlet"):
    """One begins every twenty seconds."""
    return {t_s: held for n, s in enumerate(lengths_s) for t_s, held in ((20 * n, valves), (20 * n + s, SHUT))}


@pytest.mark.parametrize(
    ("plan", "line_mpa", "at_s"),
    [
        (attempts(15.25, 15.25), 20, 37.25),
        (attempts(15.25, 14.75), 20, None),
        (attempts(16, 16, valves="cylinder"), 20, None),
        (attempts(16, 16, 16, 16), lambda t_s: 20 if t_s < 25 else 22, None),
        ({0: "inlet", 16: SHUT, 20: "inlet cylinder", 36: SHUT, **{40: "inlet", 56: SHUT}}, step(25, 20, 21), None),
    ],
    ids=["both dry", "one short", "not the inlet", "a line that is held", "gas in between"],
)
def test_two_attempts_of_fifteen_seconds_with_no_gas_trip(plan, line_mpa, at_s):
    found = first_trip(plan, max(plan) + 3, nwp_mpa=35, period_s=0.25, line_mpa=line_mpa)
    assert found == (at_s and (at_s, NO_GAS))


@pytest.mark.parametrize(
    ("first", "between", "then"),
    [("inlet", "cylinder", "inlet"), ("inlet cylinder", SHUT, "inlet"), ("inlet", SHUT, "inlet cylinder")],
)
def test_gas_is_due_again_once_the_line_is_no_longer_held_by_itself(first, between, then):
    plan = {0: first, 4: between, 6: then, 22: SHUT, 23: then, 39: SHUT}
    assert first_trip(plan, 42, nwp_mpa=35, period_s=0.25, line_mpa=step(3, 19, 21)) == (41, NO_GAS)


@virtual
async def test_dry_attempts_are_counted_afresh_after_a_trip():
    rig = Bench(nwp_mpa=35, period_s=0.25)
    await rig.follow(attempts(16), 19)
    rig.stop.tap()
    assert await rig.supervisor.clear() is None
    await rig.follow({20: "inlet", 36: SHUT, 40: "inlet", 56: SHUT}, 59)
    await rig.follow({60: "vent"}, 64)
    assert (rig.trips[1:], rig.driven) == ([(58, NO_GAS)], {"vent"})


def test_a_line_stays_held_through_a_short_opening_of_the_inlet():
    plan = {0: "inlet", 4: SHUT, 5: "inlet", 6: SHUT, 7: "inlet", 23: SHUT, 24: "inlet", 40: SHUT}
    assert first_trip(plan, 43, nwp_mpa=35, period_s=0.25, line_mpa=step(3, 19, 21)) is None


@pytest.mark.parametrize(
    ("cylinder_c", "fall_mpa", "found"),
    [
        (-31, 0.24, None),
        (-31, 0.26, (2, CYLINDER_MOVES)),
        # From 2 MPa, a fall of 0.9 MPa cools by 15.0 % in kelvin, as T·p^-0.29 is constant.
        (13.1, 0.9, None),
        (12.7, 0.9, (2, CYLINDER_MOVES)),
    ],
)
def test_a_cylinder_that_drains_through_its_shut_valve_trips_ten_kelvin_before_its_limit(cylinder_c, fall_mpa, found):
    falling = step(1.9, 2, 2 - fall_mpa)
    assert first_trip({1: "vent"}, 2.5, nwp_mpa=35, cylinder_c=cylinder_c, cylinder_mpa=falling, line_mpa=0) == found


def test_the_same_fall_is_no_fault_with_the_cylinder_valve_open():
    falling = step(1.9, 2, 1.7)
    assert first_trip({1: "vent cylinder"}, 2.5, nwp_mpa=35, cylinder_c=-31, cylinder_mpa=falling, line_mpa=1.7) is None


@virtual
async def test_venting_the_line_after_that_trip_cannot_chill_the_cylinder_either():
    rig = Bench(nwp_mpa=35, cylinder_c=-31, cylinder_mpa=ramp(20, -0.6, 1), line_mpa=0)
    await rig.follow({1: "vent"}, 3)
    rig.hold("")
    await rig.follow({4: "vent"}, 6)
    assert (rig.trips, rig.driven) == ([(1.5, CYLINDER_MOVES), (4.5, CYLINDER_MOVES)], set())
