"""Fit the package's two networks to good photographs, and write their weights into the package.

    python fitting/fit.py FOLDER [--only tone|white_balance] [--effort 1.0]

FOLDER holds photographs, in any subfolders, and a faces.tsv that lists their faces. It needs the
fit extra. Everything is seeded. Every twelfth photograph is kept out, as a check.
"""

import argparse
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import cast_examples
import numpy as np
import tone_examples
import torch
from cast_loss import cast_loss
from photographs import Library, load_photographs
from tone_loss import tone_loss
from training import ExampleKind, Examples, Loss, Network, batch_of, examples_of, joined, train

from hjb_enhance.analysis import tone_model, white_balance
from hjb_enhance.analysis.network import WEIGHTS_FOLDER, load_layers

Kinds = Mapping[str, ExampleKind]
_KEPT_OUT_EVERY = 12


@dataclass(frozen=True)
class Model:
    rounds: list[tuple[Kinds, int]]
    """For each round, the kinds of example that it adds, and its steps. Each starts afresh."""
    loss: Loss
    widths: tuple[int, ...]
    examples_per_frequency: int


MODELS = {
    "tone": Model(
        rounds=[(tone_examples.FIRST_KINDS, 3_000), (tone_examples.LATER_KINDS, 7_000)],
        loss=tone_loss,
        widths=(192, 96, sum(tone_model.OUTPUT_SIZES.values())),
        examples_per_frequency=750,
    ),
    "white_balance": Model(
        rounds=[(cast_examples.KINDS, 8_000)],
        loss=cast_loss,
        widths=(128, 64, sum(white_balance.OUTPUT_SIZES.values())),
        examples_per_frequency=350,
    ),
}


def fit(name: str, library: Library, kept_out: Library, effort: float) -> None:
    model = MODELS[name]
    kinds: dict[str, ExampleKind] = {}
    examples_by_kind: list[Examples] = []
    for new_kinds, steps in model.rounds:
        torch.manual_seed(0)
        kinds |= new_kinds
        examples_by_kind += _examples(new_kinds, library, effort * model.examples_per_frequency)
        examples = joined(examples_by_kind)
        network = Network(examples["features"], model.widths)
        train(network, examples, kinds, model.loss, round(effort * steps))
        # The next round's examples are made by the package, with these weights.
        network.save(WEIGHTS_FOLDER / f"{name}.npz")
        load_layers.cache_clear()

    for label, photographs in (("fitted", library), ("kept-out", kept_out)):
        examples = joined(_examples(kinds, photographs, 20))
        batch = batch_of(examples, np.arange(len(examples["kind"])))
        with torch.no_grad():
            loss = model.loss(network(batch["features"]), batch).mean()
        print(f"{name}: loss {loss:.3f} on {label} photographs")


def _examples(kinds: Kinds, library: Library, per_frequency: float) -> list[Examples]:
    with ProcessPoolExecutor() as pool:
        jobs = [
            pool.submit(examples_of, name, kind, library, round(per_frequency * kind.frequency))
            for name, kind in kinds.items()
        ]
        return [job.result() for job in jobs]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=MODELS)
    parser.add_argument("--effort", type=float, default=1.0)
    options = parser.parse_args()
    torch.set_num_threads(1)  # sums in another order would give other numbers
    torch.set_flush_denormal(True)  # high powers of dark tones are slow otherwise
    loaded = load_photographs(options.folder)
    used = Library.of([each for number, each in enumerate(loaded) if number % _KEPT_OUT_EVERY])
    for chosen in [options.only] if options.only else MODELS:
        fit(chosen, used, Library.of(loaded[::_KEPT_OUT_EVERY]), options.effort)
