"""Settings in the form in which the record and the mark store them."""

import zlib
from dataclasses import fields
from numbers import Real
from typing import Any

from hjb_enhance.settings import FileOptions, Settings

StoredSettings = dict[str, Any]
"""The settings that shaped an output, as JSON holds them. Those that were not given are absent."""
Applied = tuple[StoredSettings, ...]
"""The settings of each enhancement that a picture has been through, oldest first."""

_ENCODING = ("quality", "strip")
_SWITCHES = ("auto", "white_balance")


def to_stored(settings: Settings, options: FileOptions) -> StoredSettings:
    """The settings of a run. This reads the mask, and raises if that fails."""
    values = vars(settings) | {name: getattr(options, name) for name in _ENCODING}
    if options.mask is not None:
        from hjb_enhance.pipeline.frames import read_mask

        values["mask"] = read_mask(options)
    stored = {name: _json_value(value) for name, value in values.items()}
    absent = _when_not_given(settings.auto)
    return {name: value for name, value in stored.items() if value != absent.get(name)}


def color_settings(stored: StoredSettings) -> StoredSettings:
    """The part that changes colours, and so must not be applied twice.

    Equal settings give the same JSON, whether a caller wrote 1, 1.0 or True.
    """
    colors: StoredSettings = {}
    for name, value in stored.items():
        if name == "same_map":  # whichever pictures that map was fitted to
            colors[name] = True
        elif name in _SWITCHES:
            colors[name] = bool(value)
        elif name not in _ENCODING:
            colors[name] = float(value) if isinstance(value, int) else value
    return colors


def is_among(stored: StoredSettings, applied: Applied) -> bool:
    """Whether these settings would repeat one of the enhancements in `applied`."""
    return color_settings(stored) in map(color_settings, applied)


def with_defaults(stored: StoredSettings) -> dict[str, Any]:
    """For a report: every setting, given or not, but no checksum of a mask or a shared map."""
    names = [*(field.name for field in fields(Settings)), *_ENCODING]
    absent = _when_not_given(bool(stored.get("auto")))
    return {name: stored.get(name, absent.get(name)) for name in names}


def describe(stored: StoredSettings) -> str:
    """As in "alpha=1.15 preset=natural white_balance"."""
    return " ".join(name if value is True else f"{name}={value}" for name, value in stored.items())


def _when_not_given(auto: bool) -> dict[str, Any]:
    """The value that each optional setting has if the user does not give it."""
    defaults = vars(Settings(auto=auto)) | {"auto": False, "quality": None, "strip": False}
    return {name: value for name, value in defaults.items() if not value}


def _json_value(value: Any) -> Any:
    """A number or a text stays itself. An array or a function is stood for by a checksum."""
    if getattr(value, "ndim", None) == 0:  # one of numpy's scalars
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Real):
        return float(value)
    if callable(value):
        import numpy as np

        axis = np.linspace(-0.5, 0.5, 9)
        value = np.asarray(value(*np.meshgrid(axis, axis)), np.float32)
    content = value.tobytes() if hasattr(value, "tobytes") else repr(value).encode()
    return f"{zlib.crc32(content):08x}"
