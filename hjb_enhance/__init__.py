"""Give dull pictures contrast by solving a Hamilton-Jacobi-Bellman equation.

Names are imported on first use, so that the command line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hjb_enhance.errors import ConvergenceError, FileError, FileWarning, HJBError, InputError

if TYPE_CHECKING:
    from hjb_enhance import baselines, metrics, solver
    from hjb_enhance.api import ColorMap, enhance, enhance_file, fit

__version__ = "1.0.0"
__all__ = [
    "ColorMap",
    "ConvergenceError",
    "FileError",
    "FileWarning",
    "HJBError",
    "InputError",
    "baselines",
    "enhance",
    "enhance_file",
    "fit",
    "metrics",
    "solver",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("baselines", "metrics", "solver"):
            return import_module(f"{__name__}.{name}")
        if name in __all__:
            return getattr(import_module(f"{__name__}.api"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
