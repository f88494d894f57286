"""The checks of an open vent: gas has to leave by it, and no faster than the vent alone can take it."""

import math
from collections import deque
from collections.abc import Sequence

from firmware.safety import causes
from firmware.safety.causes import Trip
from firmware.safety.sensing import Look
from hal.channel import STANDARD_ATMOSPHERE_MPA, Sample
from hal.facts import Plumbing
from procedures.metrology.gas import KELVIN, ROOM_K, nearest_g_l
from procedures.steps.chill import EXPANSION_EXPONENT

RESPONSE_S, EMPTY_MPA = 15.0, 1.0
LOWEST_MPA = 0.4  # of the cylinder: under the lowest pressure to which it is ever vented
VENTED_SHARE = 0.005  # in RESPONSE_S or, with a vent that is known to be slow, in up to LONGEST_RESPONSE_S
LONGEST_RESPONSE_S, CLEAR_MPA = 240.0, 8.0
SHORTEST_TIMED_S = 0.5  # A quicker emptying of the line cannot be timed, and need not be.
DRAINED_MPA, DRAINING_MARGIN_K = 0.25, 10.0
PACE_S, LEARNING_S = 2.0, 6.0
FASTER_THAN_EVER, FASTER_THAN_BEFORE, NOISE_MPA = 1.6, 1.3, 0.15


def drains_cold(opened: Look, cylinder_mpa: float, coldest_c: float) -> bool:
    """Whether a cylinder that should be shut has lost so much since the vent `opened` that it nears its cold limit.

    Its thermometer lags too far behind to say, so the gas is taken to have cooled as fast as it can.
    """
    if not opened.cylinder_mpa - cylinder_mpa > DRAINED_MPA:
        return False
    after, before = (max(0.0, p_mpa) + STANDARD_ATMOSPHERE_MPA for p_mpa in (cylinder_mpa, opened.cylinder_mpa))
    chilled_k: float = (opened.cylinder_c + KELVIN) * (after / before) ** EXPANSION_EXPONENT
    return chilled_k - KELVIN < coldest_c + DRAINING_MARGIN_K


class VentResponse:
    """The check for a blocked vent."""

    def __init__(self, plumbing: Plumbing | None) -> None:
        self._plumbing = plumbing
        self._patience_s = RESPONSE_S
        self._since: Look | None = None

    def restart(self) -> None:
        self._since = None

    def learn(self, fall: Sequence[Sample]) -> None:
        """Time the vent by how the line emptied, so that a slow vent is not taken for a blocked one."""
        if self._plumbing and fall and fall[0].value > 2 * EMPTY_MPA and fall[-1].value < fall[0].value / 4:
            most, least = (next(s for s in fall if s.value < share * fall[0].value) for share in (0.8, 0.25))
            self._patience_s = RESPONSE_S
            if least.t_s - most.t_s > SHORTEST_TIMED_S:
                line_s = (least.t_s - most.t_s) / math.log(most.value / max(least.value, 0.01))
                cylinder_s = line_s * self._plumbing.cylinder_l / self._plumbing.line_l
                self._patience_s = min(max(RESPONSE_S, 4 * VENTED_SHARE * cylinder_s), LONGEST_RESPONSE_S)

    def check(self, look: Look, *, with_cylinder: bool) -> Trip | None:
        """The trip for an open vent by which gas has stopped leaving.

        Pressure alone would not show that, for it falls as a hot cylinder cools.
        """
        since = self._since = self._since or look
        if with_cylinder:  # By its own sensor, since a cylinder valve that is stuck shut leaves the line empty.
            from_mpa, to_mpa, least_mpa, most_kept = since.cylinder_mpa, look.cylinder_mpa, LOWEST_MPA, 1 - VENTED_SHARE
            # At a low pressure, the fall needs longer to stand out from the noise.
            patience_s = self._patience_s * max(1.0, CLEAR_MPA / max(from_mpa, EMPTY_MPA))
        else:
            from_mpa, to_mpa, least_mpa, most_kept, patience_s = (
                since.line_mpa,
                look.line_mpa,
                EMPTY_MPA,
                0.5,
                RESPONSE_S,
            )
        if look.t_s - since.t_s < patience_s or not to_mpa > least_mpa:
            return None
        self._since = look
        kept = to_mpa / max(from_mpa, least_mpa) * (since.cylinder_c + KELVIN) / (look.cylinder_c + KELVIN)
        return causes.NO_VENTING if kept > most_kept else None


class VentPace:
    """The check for a hole beside the vent. A vent's flow follows the pressure behind it, and never picks up."""

    def __init__(self, medium: str) -> None:
        self._medium = medium
        self._looks: deque[Look] = deque()
        self._opened_s = -math.inf
        self._quickest = 0.0
        self._is_learning = True

    def restart(self, opened_s: float) -> None:
        self._looks.clear()
        self._opened_s, self._is_learning = opened_s, not self._quickest

    def check(self, look: Look) -> Trip | None:
        looks = self._looks
        looks.append(look)
        while look.t_s - looks[0].t_s > 3 * PACE_S:
            looks.popleft()
        middle = next(each for each in looks if look.t_s - each.t_s <= PACE_S)
        if look.t_s - middle.t_s < PACE_S / 2 or not middle.cylinder_mpa > EMPTY_MPA:
            return None
        is_learning = self._is_learning and look.t_s - self._opened_s < LEARNING_S
        allowed = math.inf if is_learning else FASTER_THAN_EVER * self._quickest
        if is_learning:  # From the last second alone, in which even a slow valve has opened.
            latest = next(each for each in reversed(looks) if look.t_s - each.t_s >= PACE_S / 2)
            self._quickest = max(self._quickest, self._pace(latest, look))
        # The first second is left out, for a valve that opens later than the board file says.
        first = next(each for each in looks if each.t_s - self._opened_s >= PACE_S / 2 or each is middle)
        if middle.t_s - first.t_s >= PACE_S:
            allowed = min(allowed, FASTER_THAN_BEFORE * max(0.0, self._pace(first, middle)))
        return causes.FALLING if self._pace(middle, look, NOISE_MPA) > allowed else None

    def _pace(self, first: Look, last: Look, noise_mpa: float = 0.0) -> float:
        """The density lost in a second for each megapascal, which is much the same at every pressure."""
        before, after = (
            nearest_g_l(self._medium, p, ROOM_K) for p in (first.cylinder_mpa, last.cylinder_mpa + noise_mpa)
        )
        return (before - after) / (last.t_s - first.t_s) / max(first.cylinder_mpa, EMPTY_MPA)
