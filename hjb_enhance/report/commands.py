"""The options of the commands that a page offers: a run's own, and variations on them."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hjb_enhance.settings import DEFAULT_TV_WEIGHT, FileOptions, Settings

Options = Mapping[str, Any]
"""Values for fields of `Settings` and `FileOptions`, by name. None or no entry is the default."""

# The file options that shape a result, and so belong in a command that makes it again.
_FILE_DEFAULTS = {
    name: getattr(FileOptions(), name) for name in ("mask", "quality", "strip", "max_pixels")
}
_DEFAULTS = asdict(Settings()) | _FILE_DEFAULTS
# Here an option that is off differs from one that is left out, which --auto chooses.
_DEFAULTS_WITH_AUTO = asdict(Settings(auto=True)) | {"auto": False} | _FILE_DEFAULTS

_ALPHA_STEPS = (1.005, 1.02, 1.05, 1.15, 1.3, 1.5, 2.0)
# Strength goes with the ratio of α - 1. A smaller step than this is hard to see.
_VISIBLE_ALPHA_RATIO = 1.5
# What "With --local" and "With --detail" give, and what "More" and "Less" add and take away.
_TYPICAL_STRENGTHS = {"local": 0.7, "detail": 0.5}
_STRENGTH_STEP = 0.3


def given_options(options: Options) -> dict[str, Any]:
    """Return the options that a command must spell out, since they are not the defaults."""
    defaults = _DEFAULTS_WITH_AUTO if options.get("auto") else _DEFAULTS
    given = {}
    for name, default in defaults.items():
        value = options.get(name)
        # A mask or potential may be an array, which cannot be compared with its default.
        if value is not None and (default is None or value != default):
            given[name] = value
    return given


def option_words(options: Options) -> list[str] | None:
    """Return the options as a command's words; or None if one is an array or a function."""
    words = []
    for name, value in given_options(options).items():
        flag = name.replace("_", "-")
        if name == "tv":
            words += ["--tv"] if value == DEFAULT_TV_WEIGHT else ["--tv-weight", str(value)]
        elif isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif not isinstance(value, str | int | float | Path):
            return None
        elif name == "mask":
            words += ["--mask", str(absolute_path(Path(str(value))))]
        else:
            words += [f"--{flag}", str(value)]
    return words


def variations(options: Options, chosen: Mapping[str, float] | None = None) -> dict[str, Options]:
    """Return these options with one thing changed, under a label for each change.

    `chosen` has the strengths that --auto chose for `local`, `detail`, `white_balance` and
    `denoise`, as far as they are known. A variation starts from those, and keeps --auto.
    """
    chosen = chosen or {}

    def is_automatic(name: str) -> bool:
        return bool(options.get("auto")) and options.get(name) is None

    changes: dict[str, Options] = {}
    for label, alpha in _alpha_steps(options.get("alpha") or _DEFAULTS["alpha"]).items():
        changes[label] = {"alpha": alpha}

    for name, typical in _TYPICAL_STRENGTHS.items():
        if is_automatic(name):
            steps = _strength_steps(chosen.get(name), typical)
        else:
            steps = {"Without": 0.0} if options.get(name) else {"With": typical}
        for word, strength in steps.items():
            changes[f"{word} --{name}"] = {name: strength}

    if is_automatic("white_balance"):
        switches = _white_balance_steps(chosen.get("white_balance"))
    else:
        switches = {"Without": False} if options.get("white_balance") else {"With": True}
    for word, is_on in switches.items():
        changes[f"{word} --white-balance"] = {"white_balance": is_on}

    if is_automatic("tv") and chosen.get("denoise") != 0:
        changes["Without denoising"] = {"tv": 0.0}
    return {label: {**options, **change} for label, change in changes.items()}


def _alpha_steps(alpha: float) -> dict[str, float]:
    ratios = {step: (step - 1) / (alpha - 1) for step in _ALPHA_STEPS}
    gentler = [step for step, ratio in ratios.items() if ratio > _VISIBLE_ALPHA_RATIO]
    stronger = [step for step, ratio in ratios.items() if ratio < 1 / _VISIBLE_ALPHA_RATIO]
    steps = {}
    if alpha < 2:
        steps["Gentler"] = min(gentler, default=2.0)
    if stronger:
        steps["Stronger"] = max(stronger)
    return steps


def _strength_steps(chosen: float | None, typical: float) -> dict[str, float]:
    """Return a step down and a step up from a strength that --auto chose, within 0..1."""
    if chosen is None:  # an earlier run chose it, and its value is not known
        return {"Without": 0.0, "With": typical}
    if chosen == 0:
        return {"With": typical}
    less = round(chosen - _STRENGTH_STEP, 2)
    steps = {"Less": less} if less > 0 else {"Without": 0.0}
    if chosen < 1:
        steps["More"] = min(round(chosen + _STRENGTH_STEP, 2), 1.0)
    return steps


def _white_balance_steps(chosen: float | None) -> dict[str, bool]:
    """--auto may remove a part of a cast, but the command can ask only for all or nothing."""
    steps = {}
    if chosen != 0:
        steps["Without"] = False
    if chosen != 1:
        steps["More" if chosen else "With"] = True
    return steps


def absolute_path(path: Path) -> Path:
    """Return a name that holds from any working folder. A link to a file stays that link."""
    return Path(os.path.realpath(path.parent), path.name)
