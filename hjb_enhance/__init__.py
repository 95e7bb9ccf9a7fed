"""Give dull pictures contrast by solving a Hamilton-Jacobi-Bellman equation.

    enhance(image)                     an array or a Pillow image
    enhance_file("in.jpg", "out.jpg")  one file, with its metadata
    enhance_folder("photos", "out")    many, on all cores
    fit(image), fit_series(frames)     a ColorMap, to apply to others or save as a LUT

`metrics` measures pictures, `baselines` has other methods, and `solver` is the equation itself.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hjb_enhance.errors import ConvergenceError, FileError, FileWarning, HJBError, InputError
from hjb_enhance.version import __version__ as __version__

if TYPE_CHECKING:
    from hjb_enhance import baselines, metrics, solver
    from hjb_enhance.api.files import enhance_file, enhance_folder
    from hjb_enhance.api.images import ColorMap, enhance, fit, fit_series
    from hjb_enhance.pipeline.job import FileResult


__all__ = [
    "ColorMap",
    "ConvergenceError",
    "FileError",
    "FileResult",
    "FileWarning",
    "HJBError",
    "InputError",
    "baselines",
    "enhance",
    "enhance_file",
    "enhance_folder",
    "fit",
    "fit_series",
    "metrics",
    "solver",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# Names are imported on first use, so that the command line starts without numpy.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("baselines", "metrics", "solver"):
            return import_module(f"{__name__}.{name}")
        if name in ("enhance_file", "enhance_folder", "FileResult"):
            return getattr(import_module(f"{__name__}.api.files"), name)
        if name in ("ColorMap", "enhance", "fit", "fit_series"):
            return getattr(import_module(f"{__name__}.api.images"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
