"""The keywords that all public functions share."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, TypedDict

from hjb_enhance.settings import PresetName, Settings

if TYPE_CHECKING:
    from hjb_enhance.solver.problem import Potential

PathName = str | os.PathLike[str]


class SettingsKeywords(TypedDict, total=False):
    """`fit` documents them."""

    preset: PresetName
    auto: bool
    tv: float | None
    local: float | None
    detail: float | None
    white_balance: bool | None
    potential: "Potential | None"
    sigma: float | None
    time: float | None


def settings_from(
    function: Callable[..., object], alpha: float, keywords: SettingsKeywords
) -> Settings:
    """Validate the keywords that `function` was given. A misspelt one gets a suggestion."""
    unknown = [name for name in keywords if name not in SettingsKeywords.__annotations__]
    if unknown:
        from difflib import get_close_matches
        from inspect import signature

        message = f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}"
        known = [*SettingsKeywords.__annotations__, *signature(function).parameters]
        if near := get_close_matches(unknown[0], known, n=1):
            message += f"; did you mean {near[0]!r}?"
        raise TypeError(message)
    return Settings(alpha, **keywords)
