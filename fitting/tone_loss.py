"""How far the package's own map, with the network's outputs, is from what was wanted."""

from functools import cache

import numpy as np
import torch
from tone_examples import KINDS, SCENE_PIXELS
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, grid_sample
from training import Batch

from hjb_enhance.analysis import tone_model
from hjb_enhance.analysis.network import split_outputs
from hjb_enhance.analysis.tone_curve import ToneParameters
from hjb_enhance.arrays import LEVEL
from hjb_enhance.flow.advection import advect
from hjb_enhance.flow.natural import SIGMA
from hjb_enhance.flow.plane import centring_for, plane_solver, refined
from hjb_enhance.flow.potential import crowding_potential
from hjb_enhance.pixels.curves import bend, opened
from hjb_enhance.settings import DEFAULT_ALPHA

WEIGHTS = {
    # When in doubt, squared error alone favours a flat grey picture.
    "flatness": 0.8,
    # Changing a good picture by much is worse than leaving a bad one.
    "harm": 22.0,
    # A face that was right must stay so. A spoilt one had better fall short than overshoot.
    "good face moved": 50.0,
    "face overshot": 10.0,
    "face fell short": 6.0,
    "cast grown": 8.0,
    "good colours deepened": 20.0,
    "jump": 22.0,
    "scene kinds": 1.0,
    # Keeps the outputs away from where `between` is flat, and no longer learns.
    "output size": 1e-4,
}
HARMLESS, HARMLESS_ON_A_FACE, SMALL_JUMP = 10.5 * LEVEL, 3 * LEVEL, 2 * LEVEL
# A good scene should still gain a little contrast, and show more of its deep shadows.
LIVELIER, OPENING = 1.07, 0.9
_TIMES = (tone_model.LEAST_TIME, 0.008, tone_model.MOST_TIME)
_SCENE, _FACE = np.s_[..., :SCENE_PIXELS], np.s_[..., SCENE_PIXELS:]
_BRIGHTEST_THIRD = np.s_[..., SCENE_PIXELS * 2 // 3 : SCENE_PIXELS]


def tone_loss(raw_outputs: Tensor, batch: Batch) -> Tensor:
    kind = {name: values[batch["kind"].long()] for name, values in _kind_table().items()}
    lift = torch.where(batch["is_portrait"] > 0, 1, kind["lift"])
    given, wanted = batch["given"] / 255, bend(batch["wanted"], lift[:, None, None])
    is_good, is_snapshot = kind["is_good"], kind["is_snapshot"]
    parameters = _parameters(raw_outputs, batch, look=0)
    toned, result = _mapped(given, parameters)

    target = _with_open_shadows(wanted[_SCENE], is_snapshot)
    squared_error = ((result[_SCENE] - target).square().mean(1) * batch["weights"]).mean(1)
    wanted_spread = wanted[_SCENE].mean(1).std(1) * (1 + (LIVELIER - 1) * is_snapshot)
    spread_ratio = (result[_SCENE].mean(1).std(1) + 0.01) / (wanted_spread + 0.01)
    face_error = batch["has_face"] * _face_tone(result - wanted, batch)
    # Positive if the face went past its goal, in the direction in which it had to go.
    overshoot = face_error * _face_tone(wanted - given, batch).sign()
    terms = {
        "flatness": (1 - spread_ratio).clip(0) * (1 + 2 * is_snapshot),
        "harm": is_good * ((squared_error + 1e-6).sqrt() - HARMLESS).clip(0),
        "good face moved": is_good * (face_error.abs() - HARMLESS_ON_A_FACE).clip(0),
        "face overshot": (1 - is_good) * overshoot.clip(0),
        "face fell short": (1 - is_good) * (-overshoot).clip(0),
        "cast grown": (1 - is_good) * _chroma_growth(given, result, wanted, _BRIGHTEST_THIRD),
        "good colours deepened": is_good * _chroma_growth(given, result, wanted, _SCENE),
        "jump": _jump(given, toned, _parameters(raw_outputs, batch, look=1), batch),
        "scene kinds": _scene_kind_error(raw_outputs, kind | {"portrait": batch["is_portrait"]}),
        "output size": raw_outputs.square().mean((1, 2)),
    }
    # The logarithm is PSNR's: it rewards getting the clear cases right over hedging on all.
    error = kind["stake"] * torch.log(squared_error + (kind["tolerance"] * LEVEL) ** 2)
    return error + sum(WEIGHTS[name] * term for name, term in terms.items())


@cache
def _kind_table() -> dict[str, Tensor]:
    """Each property of the kinds, to be indexed by an example's kind."""
    rows = [
        {
            "stake": kind.stake,
            "tolerance": kind.tolerance,
            "lift": kind.lift,
            "is_good": kind.is_good,
            "is_snapshot": name in ("scene", "backlit"),
            **{scene: kind.scene == scene for scene in tone_model.SCENE_KINDS},
        }
        for name, kind in KINDS.items()
    ]
    return {name: torch.tensor([float(row[name]) for row in rows]) for name in rows[0]}


def _parameters(raw_outputs: Tensor, batch: Batch, look: int) -> ToneParameters:
    """Each of its numbers is a column, (batch, 1)."""
    outputs, blacks, whites = (
        each[:, look].T[..., None] for each in (raw_outputs, batch["blacks"], batch["whites"])
    )
    named = split_outputs(outputs, tone_model.OUTPUT_SIZES)
    return tone_model.parameters_from(named, blacks, whites, batch["cast_strength"][:, look, None])


def _mapped(given: Tensor, parameters: ToneParameters) -> tuple[Tensor, Tensor]:
    """From (batch, sorted channels, pixels): the two ends after the tone curve, and the result."""
    low, middle, high = given.transpose(0, 1)
    toned = parameters.tone(torch.stack([low, high]))
    new_low, new_high = parameters.with_chroma(
        (low, high), toned, _advected(toned, parameters.time)
    )
    new_middle = new_low + (new_high - new_low) * ((middle - low) / (high - low).clip(1e-3))
    return toned, torch.stack([new_low, new_middle, new_high], dim=1)


def _advected(toned: Tensor, time: Tensor) -> Tensor:
    centring = centring_for(toned[_SCENE].mean((0, 2))[:, None])
    on_plane = 2 * bend(toned, centring) - 1
    grid = torch.stack([on_plane, on_plane.flip(0)], dim=-1).flatten(0, 1)[None]
    arrivals = grid_sample(_typical_arrivals(), grid, align_corners=True, padding_mode="border")
    short, medium, long = arrivals[0].unflatten(1, (2, -1))
    to_medium = ((time - _TIMES[0]) / (_TIMES[1] - _TIMES[0])).clip(0, 1)
    to_long = ((time - _TIMES[1]) / (_TIMES[2] - _TIMES[1])).clip(0, 1)
    return bend(short + to_medium * (medium - short) + to_long * (long - medium), 1 / centring)


@cache
def _typical_arrivals() -> Tensor:
    """At three times, for a typical crowd. A solve for each example would be far slower."""
    random = np.random.default_rng(0)
    tone, chroma = random.beta(2.2, 2.2, 5000), random.exponential(0.12, 5000)
    cost = crowding_potential(np.clip([tone - chroma / 2, tone + chroma / 2], 0, 1))
    solution = plane_solver().solve(cost, DEFAULT_ALPHA, SIGMA)
    tables = [refined(advect(solution, time)) for time in _TIMES]
    return torch.tensor(np.array([tables]), dtype=torch.float32)


def _with_open_shadows(wanted: Tensor, is_snapshot: Tensor) -> Tensor:
    middle = wanted[:, 1]
    shaded_share = ((middle > 0.01) & (middle < 0.14)).float().mean(1)
    slope = OPENING * is_snapshot * ((shaded_share - 0.1) / 0.15).clip(0, 1)
    return opened(wanted, slope[:, None, None])


def _face_tone(pixels: Tensor, batch: Batch) -> Tensor:
    return (pixels[_FACE] * batch["face_luma_weights"]).sum(1).mean(1)


def _chroma_growth(given: Tensor, result: Tensor, wanted: Tensor, part: tuple) -> Tensor:
    """How far some pixels' mean chroma is past both what it was and what it should be."""
    before, after, goal = ((each[:, 2] - each[:, 0])[part] for each in (given, result, wanted))
    return (after - torch.maximum(before, goal)).mean(1).clip(0)


def _jump(given: Tensor, toned: Tensor, second_look: ToneParameters, batch: Batch) -> Tensor:
    """How far the second look's curve is from the first's. With no intruder, it counts more."""
    some = np.s_[..., 3:SCENE_PIXELS:6]
    gap = (second_look.tone(given[:, 2][some]) - toned[1][some]).abs()
    jump = (gap * batch["weights"][some]).mean(1)
    return jump * (1 + (1 - batch["has_intruder"]) * jump / SMALL_JUMP)


def _scene_kind_error(raw_outputs: Tensor, labels: dict[str, Tensor]) -> Tensor:
    outputs = split_outputs(raw_outputs[:, 0].T, tone_model.OUTPUT_SIZES)
    logits, truths = (
        torch.stack([each[name] for name in tone_model.SCENE_KINDS]) for each in (outputs, labels)
    )
    errors = binary_cross_entropy_with_logits(logits, truths, reduction="none")
    # Graphics are few, and a mistake about one shows most.
    return errors.sum(0) + 3 * errors[tone_model.SCENE_KINDS.index("graphic")]
