"""A sample of the fault campaign, and proof that it can fail."""

from tools.campaigns import faults


def test_a_sample_of_faults_at_random_moments_does_no_harm():
    found = faults.run(24, seed=0)
    assert (found["cases"], found["failures"]) == (24, [])
    assert len(found["trips"]) > 5


def test_the_campaign_fails_once_the_overpressure_trip_is_taken_out():
    def campaign(disabled):
        return faults.run(1, seed=0, faults=["runaway_fill"], steps=["pressurising"], disabled=disabled)

    sound, crippled = campaign(None), campaign("overpressure")
    assert (sound["trips"], sound["failures"]) == ({"overpressure": 1}, [])
    assert any("pressure reached" in failure for failure in crippled["failures"])
