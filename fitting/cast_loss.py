"""How far the package's white balance, with the network's outputs, is from what was wanted."""

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits
from training import Batch

from hjb_enhance.analysis.network import split_outputs
from hjb_enhance.analysis.white_balance import OUTPUT_SIZES, white_balance_from
from hjb_enhance.arrays import LEVEL

_TOLERANCE = 6 * LEVEL
# The tone curve puts brightness right afterwards, so it counts for little here.
_BRIGHTNESS = 0.15
# Changing a picture that has no cast, by more than a little, is worse than leaving a cast.
_HARM, _HARMLESS = 40.0, 4 * LEVEL
# Keeps the outputs away from where `between` is flat, and no longer learns.
_OUTPUT_SIZE = 1e-4


def cast_loss(raw_outputs: Tensor, batch: Batch) -> Tensor:
    outputs = split_outputs(raw_outputs[:, 0].T[..., None], OUTPUT_SIZES)
    balance = white_balance_from(outputs, batch["darkest"].T[..., None])
    result = balance.mixed(balance.curves(batch["given"].transpose(0, 1) / 255))
    error = torch.stack(result) - batch["wanted"].transpose(0, 1)
    grey_error = error.mean(0)
    squared_error = (error - grey_error).square().mean(0) + _BRIGHTNESS * grey_error.square()
    squared_error = squared_error.mean(1)
    has_cast = batch["has_cast"]
    return (
        torch.log(squared_error + _TOLERANCE**2)
        + _HARM * (1 - has_cast) * ((squared_error + 1e-6).sqrt() - _HARMLESS).clip(0)
        + binary_cross_entropy_with_logits(outputs["has_cast"][:, 0], has_cast, reduction="none")
        + _OUTPUT_SIZE * raw_outputs.square().mean((1, 2))
    )
