"""Which format and settings turn a scale's bytes into the weight that its display shows."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from hal.drivers.scales.codecs import Weight
from hal.drivers.scales.fixed_frames import FrameFormat
from hal.drivers.scales.formats import LAST, load_format
from hal.drivers.scales.stream import UNIT_NOT_YET_SENT, Decoder, seven_bits, variants, with_point
from hal.text import BadInput, Text

SAMPLE_BYTES = 4096
SCALINGS: tuple[dict[str, Any], ...] = (
    {"unit": "kg"},
    {"unit": "g"},
    *({"unit": "kg", "decimals": decimals} for decimals in (1, 2, 4, 5)),
    {"unit": "lb"},
    {"unit": "t"},
)
"""What a number with no unit may be, the likeliest first."""
UNDECIDED = Text("{weight} kg reads the same in more than one way. Try another load.")


class Match(NamedTuple):
    """A format and settings by which a capture gives the weight shown."""

    protocol: str
    settings: dict[str, Any]
    """Keys of the board file's `[scale]`, and `framing` if the bytes were sent with seven data bits."""
    rank: tuple[int, float]
    """The lower, the likelier."""


def agrees(weight: Weight, shows_kg: Decimal, slack_kg: Decimal) -> bool:
    """Whether a weight is the one shown, to within the slack.

    A weight in pounds is keyed in kilograms, and so has been rounded.
    """
    keyed_kg = Decimal(1).scaleb(int(shows_kg.as_tuple().exponent)) if weight.unit in ("lb", "oz") else 0
    return abs(weight.kg - shows_kg) <= max(slack_kg, keyed_kg / Decimal(2))


def scaling_for(weights: Sequence[Weight], shows_kg: Decimal, slack_kg: Decimal) -> int | None:
    """The place in `SCALINGS` of the first by which one of these bare numbers is the weight shown."""
    for place, scaling in enumerate(SCALINGS):
        scaled = (with_point(weight, scaling.get("decimals", 0))._replace(unit=scaling["unit"]) for weight in weights)
        if any(agrees(weight, shows_kg, slack_kg) for weight in scaled):
            return place
    return None


def best_match(
    capture: bytes, shows_kg: Decimal, protocols: Iterable[str], slack_kg: Decimal = Decimal(0)
) -> Match | None:
    """The likeliest way to read `shows_kg` in a capture. Raises `BadInput` if this weight cannot decide it."""
    plain, framing = seven_bits(capture[:SAMPLE_BYTES])
    names = list(protocols)
    matches = [match for name in names for match in _matches(name, capture, shows_kg, slack_kg)]
    if not matches and plain != capture[:SAMPLE_BYTES]:
        for name in names:
            for match in _matches(name, seven_bits(capture)[0], shows_kg, slack_kg):
                matches.append(match._replace(settings=match.settings | {"framing": framing}))
    if not matches:
        return None
    best = min(matches, key=lambda match: match.rank)
    forms = [load_format(match.protocol) for match in matches if match.rank == best.rank]
    ways = {(form.digits, form.decimals_less) for form in forms if isinstance(form, FrameFormat)}
    if len(ways) > 1 or (shows_kg == 0 and "unit" in best.settings):
        raise BadInput(UNDECIDED(weight=shows_kg))
    return best


def _matches(name: str, capture: bytes, shows_kg: Decimal, slack_kg: Decimal) -> Iterator[Match]:
    def outcomes(data: bytes, unit: str | None) -> list[object]:
        decoder = Decoder(form, unit, settings.get("checksum", True), settings.get("short", False))
        return [frame.outcome for frame in decoder.decode(data)]

    def weights(data: bytes, unit: str | None) -> list[Weight]:
        return [outcome for outcome in outcomes(data, unit) if isinstance(outcome, Weight)]

    form = load_format(name)
    for settings in variants(form):
        sample = outcomes(capture[:SAMPLE_BYTES], None) + outcomes(capture[SAMPLE_BYTES:][-SAMPLE_BYTES:], None)
        # A checksum that agrees outweighs the few frames that it throws out, and a strict format a lax one.
        worth = (-1.5 if settings.get("checksum") else -1.0) / (2 if name in LAST else 1)
        if any(isinstance(outcome, Weight) for outcome in sample):
            found = weights(capture, None)
            if any(agrees(weight, shows_kg, slack_kg) for weight in set(found)):
                yield Match(name, dict(settings), (0, worth * len(found)))
        elif UNIT_NOT_YET_SENT in sample:
            found = weights(capture, "kg")
            if (place := scaling_for(list({str(w.shown): w for w in found}.values()), shows_kg, slack_kg)) is not None:
                yield Match(name, settings | SCALINGS[place], (place, worth * len(found)))
