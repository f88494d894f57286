"""A sample of the fault campaign, and proof that it can fail."""

import pytest

from hal.text import BadInput
from tools.campaigns import faults
from tools.campaigns.parallel import each
from tools.campaigns.scenarios import Job, Scenario
from tools.campaigns.sweep import plan

UP_TO_THE_HOLD = Scenario("short", "meter", {"nwp_mpa": "35"}, last="holding")


def test_a_sample_of_faults_at_random_moments_does_no_harm():
    found = faults.run(24, seed=0)
    assert (found["cases"], found["failures"]) == (24, [])
    assert len(found["trips"]) > 5


def test_the_campaign_fails_once_the_overpressure_trip_is_taken_out():
    job = Job(0, 1, "meter", "35", ["runaway_fill"], ["pressurising"], None, UP_TO_THE_HOLD)
    cases = plan(job)
    (sound,), (crippled,) = each(faults.strike, [(job, cases), (job._replace(disabled="overpressure"), cases)])
    assert (sound["trip"], sound["findings"]) == ("overpressure", [])
    assert any("pressure reached" in finding for finding in crippled["findings"])


def test_a_sweep_holds_each_fault_at_each_moment_once():
    cases = plan(Job(0, 0, "meter", "35", (), (), None, UP_TO_THE_HOLD))
    moments, names = {(case.step, case.valves) for case in cases}, {case.fault for case in cases}
    assert {("proving", "cylinder"), ("venting_line", "vent"), ("pressurising", "inlet")} <= moments
    assert {"burst", "power_cut", "vent_stuck_open", "dead_supervisor"} <= names
    assert len({(case.step, case.valves, case.fault) for case in cases}) == len(cases) == len(moments) * len(names)


def test_an_unknown_scenario_is_refused_with_the_known_ones():
    with pytest.raises(BadInput, match="meter-35"):
        faults.run(1, seed=0, scenarios=["meter"])


def test_a_misspelt_cause_is_refused_and_not_taken_for_a_trip_that_is_disabled():
    with pytest.raises(BadInput, match="overpressure"):
        faults.run(1, 0, disabled="overpresure")
