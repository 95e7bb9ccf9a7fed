"""What a picture needs, as a few numbers, and what they do to a colour.

Only operators and `clip` are used, so that fitting runs this very code on batches of tensors.
"""

from dataclasses import dataclass, field
from math import e
from typing import Any

from hjb_enhance.analysis.network import between
from hjb_enhance.arrays import Array
from hjb_enhance.pixels.curves import bend, opened

Number = Any
"""A float; in fitting, a column of them."""
Pair = tuple[Array, Array]

# Even a finished picture flows this long.
LEAST_TIME = 0.0036
_MOST_TIME = 0.022
# Share of the flow's gain in chroma that is kept: all of it looks garish.
_CHROMA_FLOW = 0.3
# A cast that is held back fades a little, since it shows more on a darker tone.
_HELD_CAST, _STRONGEST_CAST = 0.85, 0.12
# Light beyond this many times white is white. Higher powers of it would overflow.
_BRIGHTEST = 40.0


@dataclass(frozen=True)
class Curve:
    """A rising curve from (0, 0) to (1, 1)."""

    black: Number
    gain: Number
    """The window that starts at `black` is stretched by this."""
    toe: Number
    shoulder: Number
    """How gently tones are squeezed in below the window, and how sharply above it."""
    exposure: Number
    """A bend of the mid-tones: above 1 is lighter."""
    shadows: Number = field(default=0.0, kw_only=True)
    """Extra slope for the deepest shadows."""
    share: Number = field(default=1.0, kw_only=True)
    """How much of the way there a tone goes."""

    def tone(self, values: Array) -> Array:
        depth = self.black * self.gain
        width = self.toe * depth / (1 + depth)
        floor = _rounded_ramp(-depth, width)
        most = _rounded_ramp(self.gain - depth, width) - floor
        light = (_rounded_ramp(values * self.gain - depth, width) - floor).clip(1e-9, _BRIGHTEST)
        power = self.shoulder
        rolled = light / (1 + light**power * (1 - most**-power)) ** (1 / power)
        return values + self.share * (opened(bend(rolled, self.exposure), self.shadows) - values)


@dataclass(frozen=True)
class Need(Curve):
    """The curve that gives a picture its black, white and exposure, and what follows it."""

    time: Number
    """How long colours flow."""
    saturation: Number
    cast: Number
    """Chroma up to this may be a cast and not a colour."""
    dark_cast_share: Number
    light_cast_share: Number
    """How much of the gain in chroma such a faint chroma gets, at black and at white."""

    def colored(self, given: Pair, start: Pair, end: Array) -> Pair:
        """The new least and greatest channels, from those `given`, toned and then flowed."""
        chroma, flowed = given[1] - given[0], end[1] - end[0]
        saturation = self.saturation**self.share
        unflowed = [side * (saturation * (1 - _CHROMA_FLOW)) for side in start]
        full = unflowed[1] - unflowed[0] + (saturation * _CHROMA_FLOW) * flowed
        held = chroma * _HELD_CAST**self.share
        faintness = (2 - chroma * (1 / (self.cast + 0.01))).clip(0, 1)
        lost = 1 - self.dark_cast_share + (self.dark_cast_share - self.light_cast_share) * end[0]
        wanted = held + (full - held).clip(0, None) * (1 - faintness * lost)
        # Chroma widens into the room on either side, and never quite fills it.
        room = 1 - flowed
        extra = (wanted - flowed).clip(None, 0.9 * room)
        low = end[0] - extra * ((end[0] + 0.02) / (room + 0.04))
        high = low + flowed + extra
        return _kept_off_ends(low, given[0]), _kept_off_ends(high, given[1])


ANSWERS = 31


def need_from(answers: Array, blacks: Array, whites: Array, veil: Number) -> Need:
    """Read the network's answers, (ANSWERS, ...): votes on the black and white, then the rest."""
    votes = e ** answers[:-11].clip(-20, 20)
    black = _elected(blacks, votes[: len(blacks)])
    white = _elected(whites, votes[len(blacks) :])
    nudge, headroom, toe, shoulder, exposure, shadows = answers[-11:-5]
    time, saturation, cast, dark, light = answers[-5:]
    black = (black + between(nudge, -0.1, 0.1) * (white - black)).clip(0, 0.9)
    gain = e ** between(headroom, -0.7, 0.7) / (white - black).clip(0.02, None)
    return Need(
        black,
        gain.clip(1 / (1 - black), None),
        between(toe, 0.01, 0.2),
        between(shoulder, 2, 16),
        e ** between(exposure, -1.3, 1.3),
        between(time, LEAST_TIME, _MOST_TIME),
        between(saturation, 0.95, 1.45),
        (veil * between(cast, 0.8, 2.0)).clip(None, _STRONGEST_CAST),
        between(dark, 0, 1),
        between(light, 0, 1),
        shadows=between(shadows, -0.05, 1.2).clip(0, None),
    )


def centring_for(mean: Array) -> Array:
    """The bend that takes this tone to the middle."""
    return 1 / mean.clip(0.17, 0.8) - 1


def _elected(candidates: Array, votes: Array) -> Array:
    return (candidates * votes).sum(0) / votes.sum(0)


def _rounded_ramp(values: Number, width: Number) -> Number:
    """max(values, 0) with a rounded corner, in a form that loses no digits far below it."""
    square, size = width * width + 1e-14, abs(values)
    return (values + size) / 2 + 2 * square / ((size * size + 4 * square) ** 0.5 + size)


def _kept_off_ends(values: Array, given: Array) -> Array:
    """What was clear of black and white stays two levels clear, so nothing is newly clipped."""
    below, above = (((gap / 4).clip(None, 0.0075 + gap / 400)) for gap in (given, 1 - given))
    return values.clip(below, None).clip(None, 1 - above)
