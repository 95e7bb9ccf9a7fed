"""White balance: a curve for each channel, so that the three agree in their ends and mean."""

from dataclasses import dataclass, replace

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.flow.levels import tails
from hjb_enhance.pixels.curves import bend, bend_for_mean
from hjb_enhance.pixels.layout import LUMA

_TAIL = 0.003
# A channel that is all but missing, like red in deep water, holds mostly noise. Past this gain
# over the widest channel, it borrows the rest of its range from that one.
_MOST_GAIN = 2.0
# Scenes are only roughly grey on average.
_GREY_WORLD, _MOST_BEND = 0.3, 2.5
# Stretching a channel magnifies its differences from the others. Chroma is divided by this power
# of the stretch.
_CALM = 0.5


@dataclass(frozen=True, eq=False)
class Balance:
    windows: list[tuple[float, float]]
    """Each channel's own black and white."""
    mixing: Array
    """(3, 3), from the stretched channels to the mended ones."""
    bends: Array
    saturation: float

    def __call__(self, colors: Array) -> Array:
        bent = bend(self.stretch(colors.reshape(3, -1)), self.bends)
        grey = (LUMA[:, None].astype(bent.dtype) / np.float32(LUMA.sum()) * bent).sum(axis=0)
        inner = (grey + self.saturation * (bent - grey)).reshape(colors.shape)
        # The channels share the widest window, and the tails keep what is left on either side.
        floor, ceiling = float(np.min(self.windows)), float(np.max(self.windows))
        inner *= ceiling - floor
        for channel, (black, white) in enumerate(self.windows):
            values = colors[channel]
            inner[channel] += floor * np.minimum(values / max(black, 1e-9), 1)
            inner[channel] += (1 - ceiling) * np.maximum(values - white, 0) / max(1 - white, 1e-9)
        return inner

    def stretch(self, colors: Array) -> Array:
        black, white = np.array(self.windows, colors.dtype).T[..., None]
        stretched = np.clip((colors - black) / np.maximum(white - black, 1e-6), 0, 1)
        return (self.mixing[..., None] * stretched).sum(axis=1)


def fit_balance(colors: Array) -> Balance | None:
    """None for a picture that is grey, or too flat to show what should be."""
    windows = [tails(channel, _TAIL, _TAIL) for channel in colors]
    spans = np.ptp(windows, axis=1)
    if spans.max() < 8 / 255 or (colors == colors[0]).all():
        return None
    own = np.minimum(_MOST_GAIN * spans / spans.max(), 1)
    mixing = np.diag(own).astype(np.float32)
    mixing[:, spans.argmax()] += 1 - own
    saturation = float(spans.mean() / np.ptp(windows)) ** _CALM
    balance = Balance(windows, mixing, np.ones((3, 1)), saturation)
    stretched = balance.stretch(colors)
    means = stretched.mean(axis=1)
    goals = means + _GREY_WORLD * (LUMA @ means - means)
    bends = [
        [bend_for_mean(channel, np.array(1 / len(channel)), goal, _MOST_BEND)]
        for channel, goal in zip(stretched, goals, strict=True)
    ]
    return replace(balance, bends=np.array(bends, np.float32))
