"""Commands for a reader to paste into a shell."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hjb_enhance.settings import DEFAULT_TV_WEIGHT, FileOptions, Settings

Choices = Mapping[str, Any]
"""Fields of `Settings` and `FileOptions`, by name."""

_DEFAULTS = asdict(Settings()) | asdict(FileOptions())
_ALPHA_STEPS = (1.005, 1.02, 1.05, 1.15, 1.3, 1.5, 2.0)
_EXTRAS = {"local": 0.7, "detail": 0.5, "white_balance": True}

# Control codes do not survive a paste, nor stray bytes a page; fish reads \ even in single quotes.
_NOT_FOR_QUOTES = re.compile("([\x00-\x09\x0b-\x1f\x7f-\x9f\udc80-\udcff]+|\\\\)")
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:\\/-]+", re.ASCII)
_LIVE_IN_DOUBLE_QUOTES = re.compile('[$`%!"“”„]')


def switched_on(choices: Choices) -> dict[str, Any]:
    """Those that differ from the defaults."""
    known = {name: choices[name] for name in _DEFAULTS if choices.get(name) is not None}
    return {
        name: value
        for name, value in known.items()
        if _DEFAULTS[name] is None or value != _DEFAULTS[name]
    }


def option_words(choices: Choices) -> list[str] | None:
    """None if one is an array or a function, which only Python can pass."""
    words = []
    for name, value in switched_on(choices).items():
        flag = "--" + name.replace("_", "-")
        if name == "tv":
            words += [flag] if value == DEFAULT_TV_WEIGHT else ["--tv-weight", str(value)]
        elif value is True:
            words.append(flag)
        elif not isinstance(value, str | int | float | Path):
            return None
        else:
            words += [flag, str(located(Path(str(value))) if name == "mask" else value)]
    return words


def variations(choices: Choices) -> dict[str, Choices]:
    """The same choices with one thing changed, by a label for that change."""
    chosen = {**_DEFAULTS, **choices}
    # Strength goes with the ratio of α − 1: a step must be far enough to be seen.
    ratios = {step: (step - 1) / (chosen["alpha"] - 1) for step in _ALPHA_STEPS}
    changes: dict[str, dict[str, Any]] = {}
    if chosen["alpha"] < 2:
        changes["Gentler"] = {"alpha": min((a for a in ratios if ratios[a] > 1.5), default=2.0)}
    if stronger := [step for step in ratios if ratios[step] < 1 / 1.5]:
        changes["Stronger"] = {"alpha": max(stronger)}
    for name, amount in _EXTRAS.items():
        word, value = ("Without", _DEFAULTS[name]) if chosen[name] else ("With", amount)
        changes[f"{word} --{name.replace('_', '-')}"] = {name: value}
    return {label: chosen | change for label, change in changes.items()}


def located(path: Path) -> Path:
    """A name that holds from any working folder."""
    return Path(os.path.realpath(path.parent), path.name)


def shell_line(words: Iterable[str | Path]) -> str:
    """Quoted for this system's shells."""
    return " ".join(map(quote_for_windows if os.name == "nt" else quote_for_posix, map(str, words)))


def quote_for_posix(word: str) -> str:
    def quoted(part: str) -> str:
        if part == "\\":
            return "\\\\"
        if _NOT_FOR_QUOTES.match(part):
            codes = "".join(f"\\{byte:03o}" for byte in os.fsencode(part))
            return f"\"$(printf '{codes}')\""
        return shlex.quote(part)

    return "".join(quoted(part) for part in _NOT_FOR_QUOTES.split(word) if part) or "''"


def quote_for_windows(word: str) -> str:
    """For both cmd and PowerShell where one form serves both, and otherwise for PowerShell."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if not _LIVE_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
