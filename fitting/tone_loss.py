"""How far the package's own map, with the network's answers, is from what was wanted."""

from functools import cache

import numpy as np
import torch
from examples import KINDS, PIXELS
from training import Batch

from hjb_enhance.analysis.tone_curve import LEAST_TIME, Need, centring_for, need_from
from hjb_enhance.flow import natural
from hjb_enhance.pixels.curves import bend, opened
from hjb_enhance.settings import DEFAULT_ALPHA

# For each kind of example: how much it counts, and the error in levels that hardly does. A large
# one makes the fit hedge between kinds that look alike, and so keeps it from jumping between them.
_STAKES = {
    "photograph_as_it_is": (1.2, 14),
    "made_scene": (1, 8),
    "fading": (1.2, 6),
    "flat_rendering": (2.3, 12),
    "underexposure": (3.3, 14),
    "overexposure": (4.2, 16),
    "burnt_highlights": (4, 16),
    "low_light": (2.3, 12),
    "haze": (2.6, 7),
    "fog": (1, 8),
    "backlight": (3, 16),
    "faint_ink": (1, 8),
}
# When in doubt, squared error alone favours a flat grey picture. A good one should gain a little.
_FLATNESS, _LIVELIER = 1.5, 1.04
# Changing a good picture by much is worse than leaving a bad one.
_HARM, _HARMLESS, _GOOD_KINDS = 17.0, 12 / 255, 2
# Where much of a good picture lies in deep shadow, a little more of it should show.
_OPENING = 0.8
_JUMPINESS, _JUMP = 14.0, 2 / 255
_CAST = 11.0
_TIMES = (LEAST_TIME, 0.008, 0.022)


@cache
def _usual_flows() -> torch.Tensor:
    """At three times, for a usual crowd. Solving for each example would take ten times as long."""
    random = np.random.default_rng(0)
    tone, chroma = random.beta(2.2, 2.2, 5000), random.exponential(0.12, 5000)
    cost = natural.crowding(np.clip([tone - chroma / 2, tone + chroma / 2], 0, 1))
    solution = natural.plane().solve(cost, DEFAULT_ALPHA, natural.SIGMA)
    flows = [natural.refined(natural.flow(solution, time)) for time in _TIMES]
    return torch.tensor(np.array([flows]), dtype=torch.float32)


def _flowed(start: torch.Tensor, time: torch.Tensor) -> torch.Tensor:
    centring = centring_for(start.mean((0, 2))[:, None])
    places = 2 * bend(start, centring) - 1
    grid = torch.stack([places, places.flip(0)], dim=-1).flatten(0, 1)[None]
    short, medium, long = torch.nn.functional.grid_sample(
        _usual_flows(), grid, align_corners=True, padding_mode="border"
    )[0].unflatten(1, (2, -1))
    first, second = (((time - a) / (b - a)).clip(0, 1) for a, b in (_TIMES[:2], _TIMES[1:]))
    return bend(short + first * (medium - short) + second * (long - medium), 1 / centring)


def _need(answers: torch.Tensor, batch: Batch, look: int) -> Need:
    columns = (each[:, look].T[..., None] for each in (answers, batch["blacks"], batch["whites"]))
    return need_from(*columns, batch["veil"][:, look, None])


def tone_loss(answers: torch.Tensor, batch: Batch) -> torch.Tensor:
    low, middle, high = batch["spoilt"].transpose(0, 1) / 255
    need = _need(answers, batch, 0)
    start = need.tone(torch.stack([low, high]))
    new_low, new_high = need.colored((low, high), start, _flowed(start, need.time))
    new_middle = new_low + (new_high - new_low) * ((middle - low) / (high - low).clip(1e-3))
    result = torch.stack([new_low, new_middle, new_high], dim=1)

    kind, wanted = batch["kind"].long(), batch["wanted"]
    photograph, good = kind == 0, kind < _GOOD_KINDS
    spread = wanted.mean(1).std(1) * torch.where(photograph, _LIVELIER, 1)
    shaded = ((middle > 0.01) & (middle < 0.14)).float().mean(1)
    opening = _OPENING * photograph * ((shaded - 0.1) / 0.15).clip(0, 1)
    wanted = opened(wanted, opening[:, None, None])

    squared = ((result - wanted).square().mean(1) * batch["weights"]).mean(1)
    flatness = (1 - (result.mean(1).std(1) + 0.01) / (spread + 0.01)).clip(0)
    moved = _need(answers, batch, 1).tone(high[:, 4::8]) - start[1, :, 4::8]
    jump = (moved.abs() * batch["weights"][:, 4::8]).mean(1)
    chroma = new_high - new_low - torch.maximum(high - low, wanted[:, 2] - wanted[:, 0])
    stake, negligible = torch.tensor([_STAKES[each.__name__] for each in KINDS])[kind].T
    return (
        stake * torch.log(squared + (negligible / 255) ** 2)
        + _FLATNESS * flatness * (1 + photograph)
        + _HARM * ((squared + 1e-6).sqrt() - _HARMLESS).clip(0) * good
        + _CAST * chroma[:, PIXELS * 2 // 3 :].mean(1).clip(0) * ~good
        + _JUMPINESS * jump * (1 + (1 - batch["intruded"]) * jump / _JUMP)
        + 1e-4 * answers.square().mean((1, 2))
    )
