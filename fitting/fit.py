"""Fit the package's two networks to folders of good photographs, and write them into the package.

    python fitting/fit.py FOLDER... [--only need|balance] [--effort 1.0] [--into FOLDER]

Needs the fit extra. Everything is seeded. Every twelfth photograph is kept out, as a check.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from casts import cast_example, cast_loss
from examples import make_examples, tone_example
from scenes import load_photographs
from tone_loss import tone_loss
from training import batch_of, train

from hjb_enhance.analysis import network, tone_curve, white_balance

# How to make an example and score it, the layers' widths, and the counts of examples and steps.
MODELS = {
    "tone": (tone_example, tone_loss, (160, 96, tone_curve.ANSWERS), 100_000, 16_000),
    "white_balance": (cast_example, cast_loss, (112, 64, white_balance.ANSWERS), 32_000, 8_000),
}
_KEPT_OUT = 12


def fit(name: str, photographs: list[np.ndarray], effort: float, folder: Path) -> None:
    make, loss, widths, count, steps = MODELS[name]
    used = [each for number, each in enumerate(photographs) if number % _KEPT_OUT]
    examples = make_examples(make, used, round(count * effort), seed=1)
    fitted = train(examples, widths, loss, round(steps * effort), seed=0)
    fitted.save(folder / f"{name}.npz")
    unseen = make_examples(make, photographs[::_KEPT_OUT], round(count * effort / 20), seed=2)
    for label, checked in (("fitted", examples), ("kept out", unseen)):
        batch = batch_of(checked, np.arange(len(unseen["kind"])))
        with torch.no_grad():
            print(f"{name}, {label}: loss {loss(fitted(batch['features']), batch).mean():.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", choices=MODELS)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--into", type=Path, default=network.FOLDER)
    options = parser.parse_args()
    torch.set_num_threads(1)  # sums in another order would give other numbers
    loaded = load_photographs(options.folders)
    for model in [options.only] if options.only else MODELS:
        fit(model, loaded, options.effort, options.into)
