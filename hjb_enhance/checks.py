"""Range checks shared by the picture settings and the solver."""

import math

from hjb_enhance.errors import InputError


def check_alpha(alpha: float) -> None:
    if not 1 < alpha <= 2:
        raise InputError(f"alpha must be in the range 1 < alpha <= 2, not {alpha:g}")


def check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {value:g}")


def check_not_negative(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise InputError(f"{name} must be a finite number, 0 or more, not {value:g}")


def check_between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
