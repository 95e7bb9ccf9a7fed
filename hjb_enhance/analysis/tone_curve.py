"""The tone curve and the treatment of chroma, as a few numbers and what they do to a colour.

Only operators and `clip` are used, so that fitting runs this very code on batches of tensors.
"""

from dataclasses import dataclass
from typing import Any

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.curves import bend, opened

Number = Any
"""A float; in fitting, a column of them."""
Pair = tuple[Array, Array]
"""The least and the greatest channel of some colours."""

# Share of the advection's gain in chroma that is kept: all of it looks garish.
_ADVECTED_CHROMA = 0.3
# A cast that is held back also fades a little, since it shows more on a darker tone.
_HELD_CAST = 0.85
# Light beyond this many times white is white. Higher powers of it would overflow.
_BRIGHTEST = 40.0


@dataclass(frozen=True, kw_only=True)
class Levels:
    """A rising curve from (0, 0) to (1, 1): a levels adjustment that squeezes and never clips."""

    black: Number
    gain: Number
    """The window of tones that starts at `black` is stretched by this."""
    toe: Number
    """How gently tones below the window are squeezed in."""
    shoulder: Number
    """How sharply tones above it are."""
    exposure: Number
    """A bend of the mid-tones: above 1 is lighter."""

    def __call__(self, values: Array) -> Array:
        offset = self.black * self.gain
        toe_width = self.toe * offset / (1 + offset)

        def stretched(tones: Number) -> Number:
            return _rounded_ramp(tones * self.gain - offset, toe_width)

        at_black = _rounded_ramp(-offset, toe_width)
        light = (stretched(values) - at_black).clip(1e-9, _BRIGHTEST)
        # The shoulder rolls the highlights off, so that the brightest light lands exactly on 1.
        brightest, power = stretched(1) - at_black, self.shoulder
        rolled_off = light / (1 + light**power * (1 - brightest**-power)) ** (1 / power)
        return bend(rolled_off, self.exposure)


@dataclass(frozen=True, kw_only=True)
class ToneParameters:
    """All that the natural preset needs to know of a picture."""

    levels: Levels
    """The curve that would give the picture its black, white and exposure."""
    correction: Number
    """0..1: how much of that curve is applied. It is 0 for a picture that is good as it is."""
    shadows: Number
    """Extra slope for the deepest shadows."""
    time: Number
    """How long colours are advected."""
    saturation: Number
    cast_limit: Number
    """Chroma up to this may be a cast and not a colour."""
    dark_cast_gain: Number
    light_cast_gain: Number
    """The share of the gain in chroma that such a possible cast gets, at black and at white."""
    strength: Number = 1.0
    """0..1: scales all but the advection. α and the limits on noise lower it."""

    def tone(self, values: Array) -> Array:
        """The tone curve, which comes before advection."""
        corrected = values + self.correction * (self.levels(values) - values)
        return values + self.strength * (opened(corrected, self.shadows) - values)

    def with_chroma(self, original: Pair, toned: Pair, advected: Array) -> Pair:
        """The final least and greatest channels: the advected tone, with a measured chroma."""
        chroma, advected_chroma = original[1] - original[0], advected[1] - advected[0]
        saturation = self.saturation**self.strength
        # Scaled before they are subtracted, which is less work when the two sides form a grid.
        toned_low, toned_high = (side * (saturation * (1 - _ADVECTED_CHROMA)) for side in toned)
        full_chroma = toned_high - toned_low + (saturation * _ADVECTED_CHROMA) * advected_chroma

        held_chroma = chroma * _HELD_CAST ** (self.strength * self.correction)
        may_be_cast = (2 - chroma * (1 / (self.cast_limit + 0.01))).clip(0, 1)
        dark, light = self.dark_cast_gain, self.light_cast_gain
        withheld = may_be_cast * (1 - dark + (dark - light) * advected[0])
        wanted_chroma = held_chroma + (full_chroma - held_chroma).clip(0, None) * (1 - withheld)

        # Chroma widens into the room on either side, and never quite fills it.
        room = 1 - advected_chroma
        widening = (wanted_chroma - advected_chroma).clip(None, 0.9 * room)
        low = advected[0] - widening * ((advected[0] + 0.02) / (room + 0.04))
        high = low + advected_chroma + widening
        return _kept_unclipped(low, original[0]), _kept_unclipped(high, original[1])


def _rounded_ramp(values: Number, width: Number) -> Number:
    """max(values, 0) with a rounded corner, in a form that loses no digits far below it."""
    square, size = width * width + 1e-14, abs(values)
    return (values + size) / 2 + 2 * square / ((size * size + 4 * square) ** 0.5 + size)


def _kept_unclipped(values: Array, original: Array) -> Array:
    """What was clear of black and white stays two levels clear, so nothing is newly clipped."""

    def margin(distance: Array) -> Array:
        return (distance / 4).clip(None, 0.0075 + distance / 400)

    return values.clip(margin(original), None).clip(None, 1 - margin(1 - original))
