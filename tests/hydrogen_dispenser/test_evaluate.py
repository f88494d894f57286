"""The arithmetic of clause 7 and Annex C, against the specification's figures, GTC and CoolProp."""

import math
from decimal import Decimal

import pytest
from CoolProp.CoolProp import PropsSI
from GTC import type_a, type_b, ureal

from hal.text import BadInput
from procedures.evaluation import Readings
from procedures.hydrogen_dispenser import PROCEDURE
from procedures.record import Row
from procedures.steps.hold import Change, hose_finding_of

ANNEX_C_PCT = ("0.48", "0.47", "0.72", "0.67", "0.56", "0.58", "0.51", "0.62", "0.60", "0.68")
PLUMBING = {
    "cylinder_l": "150",
    "cylinder_u_l": "0.1",
    "swelling_l_per_mpa": "0.02",
    "swelling_u_pct": "20",
    "line_l": "0.08",
    "line_u_l": "0.005",
    "outer_l": "230",
    "pressure_u_mpa": "0.1",
    "temperature_u_k": "0.1",
}


def evaluated(rows, method="meter", **settings):
    numbered = [Row(number=number, cells=cells) for number, cells in enumerate(rows, 2)]
    readings = Readings(method, PROCEDURE.defaults | PROCEDURE.checked(settings), numbered)
    return PROCEDURE.evaluate(readings).summary(PROCEDURE.id, method)


def runs(zone, *pairs, **cells):
    return [{"zone": zone, "dispenser_kg": str(shown), "reference_kg": str(true), **cells} for shown, true in pairs]


def hydrogen_g_l(p_mpa, t_k):
    return PropsSI("D", "P", p_mpa * 1e6, "T", t_k, "Hydrogen")


def test_annex_c_is_reproduced_from_its_own_data():
    found = evaluated(runs("R1", *((5 + Decimal(e) / 20, 5) for e in ANNEX_C_PCT)), sync_ms="80")
    assert (found["reported"]["error_pct"], found["reported"]["U_pct"]) == ("+0.59", "0.38")
    assert found["result"]["zones"]["R1"]["u_pct"] == pytest.approx(0.189, abs=0.0005)
    assert found["result"]["repeatability_pct"] == pytest.approx((0.72 - 0.47) / 3.08)
    assert (found["verdict"], found["missing"]) == (None, ["R2: 0 of 3 runs"])


def test_a_tie_is_rounded_from_the_exact_decimal():
    assert evaluated(runs("R1", *[("2.0027", "2.000")] * 3))["reported"]["zones"]["R1"]["error_pct"] == "+0.14"


def test_the_worst_zone_keeps_its_sign():
    rows = runs("R3", *[("4.02", "4")] * 3) + runs("R4", ("1.98", "2"), ("1.984", "2"), ("1.988", "2"))
    result = evaluated(rows, nwp_mpa="70")["result"]
    assert (result["error_pct"], result["repeatability_pct"]) == pytest.approx((-0.8, 0.4 / 1.69))


def test_one_run_has_an_error_but_no_uncertainty():
    found = evaluated(runs("R1", ("2.03", "2")) + runs("R2", *[("2.01", "2")] * 3))
    assert (found["reported"]["error_pct"], found["result"]["U_pct"]) == ("+1.50", None)


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (runs("R1", ("1", "1"), ("1.02", "0")), "row 3: reference_kg is 0"),
        (runs("R1", ("-1", "1")), "row 2: dispenser_kg is -1"),
        ([{"zone": "R1", "dispenser_kg": "1"}], "row 2: reference_kg is empty"),
        ([{"dispenser_kg": "1", "reference_kg": "1"}], "row 2: zone is empty"),
        (runs("R3", ("1", "1")), "row 2: R3 is a zone of 70 MPa dispensers"),
        (runs("R1", *[("1", "1")] * 11), "row 12: R1 has more than 10 runs"),
        (runs("R1", ("1", "1"), window_s="0"), "row 2: window_s is 0"),
    ],
)
def test_an_impossible_row_is_refused_by_its_number(rows, says):
    with pytest.raises(BadInput, match=says):
        evaluated(rows)


def test_the_dynamic_budget_agrees_with_gtc():
    errors = (0.5, 0.6, 0.4)
    rows = runs("R1", *((f"{2 * (1 + e / 100):.3f}", "2") for e in errors), window_s="75", meter_step_kg="0.001")
    found = evaluated(rows, "dynamic", sync_ms="80", rig_skew_ms="5", meter_delay_u_ms="30")
    steps = [ureal(0, type_b.uniform(0.0005)) for _ in range(2)]
    reference = (2 + ureal(0, 0.00029) + sum(steps)) * ureal(1, 0.0015)
    skew_s = ureal(0, type_b.uniform(0.08)) + ureal(0, type_b.uniform(0.005)) + ureal(0, 0.015)
    error = 100 * ((2 + ureal(0, 0.00029)) * (1 + skew_s / 75) / reference - 1) + ureal(
        0, type_a.standard_deviation(errors)
    )
    assert found["result"]["zones"]["R1"]["u_pct"] == pytest.approx(error.u, rel=1e-6)


def test_the_gravimetric_result_and_its_corrections_agree_with_gtc_and_coolprop():
    cells = {"before_kg": "120", "after_kg": "122", "air1_g_l": "1.190", "air2_g_l": "1.192"}
    cells |= {"weighed1_mpa": "3", "weighed2_mpa": "32", "line1_mpa": "0.1", "line1_k": "293"}
    cells |= {"line2_mpa": "33", "line2_k": "280"}
    scale = {"scale_u_kg": "0.002", "scale_interval_kg": "0.001", "scale_repeatability_kg": "0.0007"}
    settings = PLUMBING | scale | {"scale_drift_kg": "0.001", "hose_vent_g": "30"}
    result = evaluated(runs("R1", *[("2.040", "2")] * 3, **cells), "gravimetric", **settings)["result"]

    def weighing_g():
        return ureal(0, type_b.uniform(0.5)) + ureal(0, 0.7)

    weighed_g = 2000 + weighing_g() - weighing_g() + ureal(0, 1) + ureal(0, type_b.uniform(1))
    line_g = ureal(0.08, 0.0025) * (hydrogen_g_l(33, 280) - hydrogen_g_l(0.1, 293)) * ureal(1, 0.01)
    air_g = ureal(0.02, 0.002) * (1.192 * 32 - 1.190 * 3) + 230 * ureal(0.002, 0.001) - 2000 * 1.192 / 8000
    shown_g, true_g = ureal(2040, 0.29), weighed_g + line_g + air_g + ureal(30, 3)
    corrected = result["corrected"]["zones"]["R1"]
    assert [corrected["terms"][name]["g"] for name in ("line_g", "buoyancy_g")] == pytest.approx(
        [line_g.x, air_g.x], rel=3e-4
    )
    assert corrected["error_pct"] == pytest.approx(100 * (shown_g / true_g - 1).x, abs=1e-4)
    assert corrected["u_pct"] == pytest.approx((shown_g - true_g).u / 20, rel=1e-4)
    assert result["error_pct"] == 2
    assert result["U_pct"] == pytest.approx(2 * math.hypot((shown_g - weighed_g).u, (line_g + air_g).x) / 20, rel=1e-3)


@pytest.mark.parametrize(("drift_pct", "agree"), [(0, True), (1, False), (-1, False)])
def test_pressure_and_temperature_expose_a_drifted_meter(drift_pct, agree):
    true_g = hydrogen_g_l(33, 320) * 150.66 - hydrogen_g_l(3, 285) * 150.06
    meter_kg = f"{true_g * (1 + drift_pct / 100) / 1000:.3f}"
    cells = {"p1_mpa": "3", "t1_k": "285", "p2_mpa": "33", "t2_k": "320", "meter_kg": meter_kg}
    cells |= {"line1_mpa": "33", "line1_k": "290", "line2_mpa": "33", "line2_k": "290"}
    found = evaluated(runs("R1", (meter_kg, meter_kg), **cells), **PLUMBING)
    (check,) = found["result"]["cross_check"]
    assert check["pvt"]["kg"] == pytest.approx(true_g / 1000, rel=3e-4)
    assert (check["agree"], not found["deviations"]) == (agree, agree)


def test_the_headline_is_the_dispenser_as_left():
    rows = runs("R1", *[("2.04", "2")] * 3) + runs("R1", *[("2.002", "2")] * 3, series="as-left")
    reported = evaluated(rows)["reported"]
    assert (reported["error_pct"], reported["as_found"]["error_pct"]) == ("+0.10", "+2.00")


@pytest.mark.parametrize(
    ("method", "settings", "cells", "says"),
    [
        ("meter", {}, {"start_mpa": "5.01"}, "began at 5.01 MPa"),
        ("meter", {}, {"end_mpa": "29.99"}, "ended at 29.99 MPa"),
        ("meter", {}, {"peak_flow_kg_min": "7.21"}, "flow reached 7.21"),
        ("dynamic", {}, {"window_s": "59"}, "59 s apart"),
    ],
)
def test_a_condition_outside_the_specification_is_a_deviation(method, settings, cells, says):
    (deviation,) = evaluated(runs("R1", ("2", "2"), **cells), method, **settings)["deviations"]
    assert says in deviation


@pytest.mark.parametrize(
    ("method", "settings", "says"),
    [
        ("gravimetric", {"reference_resolution_kg": "0.005"}, "interval is 5 g"),
        ("meter", {"reference_u_pct": "0.6"}, "U is 0.6 %"),
    ],
)
def test_an_unfit_reference_is_invalid_and_no_mere_deviation(method, settings, says):
    found = evaluated(runs("R1", ("2", "2")), method, **settings)
    assert ([says in each for each in found["invalid"]], found["deviations"]) == ([True], [])


def test_a_value_on_a_limit_is_inside_it():
    rows = runs("R1", ("2", "2"), peak_flow_kg_min="7.2", window_s="60")
    for found in (
        evaluated(rows, "dynamic", reference_u_pct="0.5"),
        evaluated(rows, "gravimetric", reference_resolution_kg="0.002"),
    ):
        assert (found["deviations"], found["invalid"]) == ([], [])


@pytest.mark.parametrize(
    ("thermal_mpa", "gauge_mpa", "finding"),
    [
        (0, -0.1, "tight"),
        (0, -0.11, "leak"),
        (0, 0.11, "inflow"),
        (-0.3, -0.4, "cooling"),
        (-0.3, -0.2, "cooling"),
        (-0.3, -0.5, "leak"),
        (0.22, 0.15, "warming"),
        (0.3, 0.05, "leak"),
    ],
)
def test_the_hose_is_judged_by_its_gauge_and_the_lines_temperature(thermal_mpa, gauge_mpa, finding):
    assert hose_finding_of(Change(35, thermal_mpa, thermal_mpa / 0.124, 0.0), gauge_mpa, 0.1) == finding
