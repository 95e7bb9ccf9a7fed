"""A run's settings in the form that the record keeps them."""

import zlib
from dataclasses import fields
from numbers import Real
from typing import Any

from hjb_enhance.batch.record import Recipe
from hjb_enhance.pipeline.job import Job
from hjb_enhance.settings import Settings


def _not_given(auto: bool) -> dict[str, Any]:
    """The value of each optional setting that the user did not give."""
    defaults = vars(Settings(auto=auto)) | {"auto": False, "quality": None, "strip": False}
    return {name: value for name, value in defaults.items() if not value}


def recipe_of(job: Job) -> Recipe:
    """Reads the mask, and so checks it."""
    values = vars(job.settings) | {"quality": job.options.quality, "strip": job.options.strip}
    if job.options.mask is not None:
        from hjb_enhance.pipeline.frames import read_mask

        values["mask"] = read_mask(job.options)
    recipe = {name: _plain(value) for name, value in values.items()}
    absent = _not_given(job.settings.auto)
    return {name: value for name, value in recipe.items() if value != absent.get(name)}


def look_of(recipe: Recipe) -> Recipe:
    """What changes the colours, and so must not be applied twice."""
    look = {name: value for name, value in recipe.items() if name not in ("quality", "strip")}
    return look | {"same_map": "same_map" in recipe}


def in_full(recipe: Recipe) -> dict[str, Any]:
    """With the settings that were off, and without those that are only checksums."""
    known = [*(field.name for field in fields(Settings)), "quality", "strip"]
    absent = _not_given(bool(recipe.get("auto")))
    return {name: recipe.get(name, absent.get(name)) for name in known}


def in_words(recipe: Recipe) -> str:
    return " ".join(name if value is True else f"{name}={value}" for name, value in recipe.items())


def _plain(value: Any) -> Any:
    """As JSON holds it. An array or a function is named by a checksum."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Real):
        return float(value)
    if callable(value):
        import numpy as np

        x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, 9)] * 2)
        value = np.asarray(value(x, y), np.float32)
    content = value.tobytes() if hasattr(value, "tobytes") else repr(value).encode()
    return f"{zlib.crc32(content):08x}"
