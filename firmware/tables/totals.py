"""Recognising a row that is the sum or the mean of the rows above it, whatever its label."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

RARE = Decimal("0.001")
UNLIKELY = Decimal("0.01")


class Likeness(NamedTuple):
    """How a row is like a sum or a mean."""

    is_sum: bool
    is_rare: bool
    """Whether a true run would be so by chance less than once in a thousand times."""
    is_trivial: bool
    """Whether the rows above are all the same, so that it tells nothing."""
    is_finer: bool
    """Whether it has more decimals than any row above."""
    is_coarse: bool
    """Whether it is so only when rounded to fewer decimals than the rows above have."""


class _Figures:
    """The running figures of one column."""

    def __init__(self, value: Decimal) -> None:
        self.count, self.sum, self.low, self.high = 1, value, value, value
        self.step, self.grain = _step(value), _grain(value)

    def add(self, value: Decimal) -> None:
        self.count += 1
        self.sum += value
        self.low, self.high = min(self.low, value), max(self.high, value)
        if self.grain > self.step or not value.same_quantum(self.step):
            self.step, self.grain = min(self.step, _step(value)), min(self.grain, _grain(value))


class Totals:
    """The sums and means of some rows."""

    def __init__(self) -> None:
        self._columns: dict[str, _Figures] = {}
        self.count = 0

    def add(self, values: Mapping[str, Decimal]) -> None:
        self.count += 1
        for name, value in values.items():
            if name in self._columns:
                self._columns[name].add(value)
            else:
                self._columns[name] = _Figures(value)

    def varies(self, name: str) -> bool:
        return name in self._columns and self._columns[name].low != self._columns[name].high

    def is_unlikely_mean(self, values: Mapping[str, Decimal]) -> bool:
        """Whether each value is its column's mean, rounded or cut, as a true run is less than once in 100 times."""
        chance, is_finer = Decimal(1), True
        for name, value in values.items():
            above = self._columns.get(name)
            if above is None or above.count < 2:
                return False
            step, short = min(above.step, _step(value)), abs(above.sum / above.count) - abs(value)
            if not -step / 2 <= short < step:
                return False
            chance *= above.grain / (above.high - above.low + above.grain)
            is_finer &= _grain(value) < above.step / 2 and len(values) > 1
        return is_finer or chance < UNLIKELY

    def is_spread(self, values: Mapping[str, Decimal]) -> bool:
        """Whether the values are of the size of a range or a standard deviation, and far below the readings."""
        pairs = [(value, self._columns[name]) for name, value in values.items() if name in self._columns]
        return any(value for value, _ in pairs) and all(
            0 <= value <= above.high - above.low < above.low / 4 for value, above in pairs
        )

    def likeness(self, values: Mapping[str, Decimal]) -> Likeness | None:
        """How a row is like the sum or the mean of these rows.

        It is None unless each of the values is its column's sum or mean, to the digits that are shown.
        """
        chance, is_sum, is_trivial, is_finer, is_coarse = Decimal(1), False, True, False, False
        for name, value in values.items():
            above = self._columns.get(name)
            if above is None or above.count < 2:
                return None
            grain = min(above.grain, _grain(value))
            to_mean, to_sum = abs(above.sum / above.count - value), abs(above.sum - value)
            # Zeros at the end may be rounding, as in 50020 mL, or digits, as in 5.000 kg. No rounding exceeds 1 %.
            widest = abs(value) / 100
            slack = max(min(above.step, _step(value)), min(grain, widest)) / 2
            if min(to_mean, to_sum) > max(slack, min(_grain(value), 10 * above.grain, widest) / 2):
                return None
            if min(to_mean, to_sum) > slack and value in (above.low, above.high):
                return None
            is_coarse |= min(to_mean, to_sum) > slack
            if to_mean <= to_sum:
                chance *= grain / (above.high - above.low + grain)
                is_trivial &= above.low == above.high
                is_finer |= _step(value) < above.step and grain < above.grain
            else:
                chance *= grain / (abs(value) + grain)
                is_sum, is_trivial = True, False
        return Likeness(is_sum, chance < RARE and not is_coarse, is_trivial, is_finer, is_coarse)


def _step(value: Decimal) -> Decimal:
    """The place of the last digit that is written."""
    return Decimal(1).scaleb(int(value.as_tuple().exponent))


def _grain(value: Decimal) -> Decimal:
    """The place of the last digit that is not zero."""
    return _step(value.normalize()) if value else Decimal(1000)
