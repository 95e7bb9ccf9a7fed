"""Every option, validated once. Nothing here imports numpy, so `--help` stays quick."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from hjb_enhance.checks import check_alpha, check_between, check_not_negative, check_positive
from hjb_enhance.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from hjb_enhance.solver.problem import Potential

PresetName = Literal["natural", "paper"]

DEFAULT_ALPHA = 1.15
DEFAULT_TV_WEIGHT = 0.04
DEFAULT_MAX_PIXELS = 500_000_000
MOST_SAMPLED = 64
"""How many pictures of a series one map is fitted to."""
# The matrices here are tiny. BLAS threads only slow the start and crowd the workers.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
PAPER_ALPHAS = (1.02, 1.04, 1.06, 1.08, 1.10, 1.15, 1.20, 1.30, 1.50, 2.0)
# The settings that `auto` chooses, each with the value that turns it off.
_CHOSEN_BY_AUTO = {"tv": 0.0, "local": 0.0, "detail": 0.0, "white_balance": False}


@dataclass(frozen=True)
class Settings:
    """How colours change. `fit` documents each field.

    With `auto`, those of `tv`, `local`, `detail` and `white_balance` that were not given stay None,
    and are chosen for each picture. Without it, the constructor turns them off.
    """

    alpha: float = DEFAULT_ALPHA
    preset: str = "natural"
    tv: float | None = None
    potential: "Potential | None" = None
    sigma: float | None = None
    time: float | None = None
    local: float | None = None
    white_balance: bool | None = None
    detail: float | None = None
    auto: bool = False

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        if self.preset not in ("natural", "paper"):
            raise InputError(f"the preset must be natural or paper, not {self.preset!r}")
        if isinstance(self.tv, bool):  # True would pass for a huge weight
            object.__setattr__(self, "tv", DEFAULT_TV_WEIGHT if self.tv else 0.0)
        for name, off in _CHOSEN_BY_AUTO.items():
            if getattr(self, name) is None and not self.auto:
                object.__setattr__(self, name, off)
        check_not_negative("the TV weight", self.tv or 0)
        check_between("local", self.local or 0, 0, 1)
        check_between("detail", self.detail or 0, 0, 1)
        if self.sigma is not None:
            check_between("sigma", self.sigma, 0.001, 1000)
        if self.time is not None:
            check_between("time", self.time, 0, 1000)

    @property
    def solvable_alpha(self) -> float:
        """Alpha, but at least 1.001. Nearer 1, solves are slow and pictures barely differ."""
        return max(self.alpha, 1.001)


@dataclass(frozen=True)
class FileOptions:
    """How files are read and written. `enhance_file` documents each field."""

    mask: "Path | ArrayLike | None" = None
    quality: int | None = None
    strip: bool = False
    max_pixels: int = DEFAULT_MAX_PIXELS

    def __post_init__(self) -> None:
        if self.quality is not None:
            check_between("quality", self.quality, 1, 100)
        check_positive("the pixel limit", self.max_pixels)


@dataclass(frozen=True)
class RunOptions:
    """Which files a run takes, and what it may replace. `enhance_folder` documents each field."""

    format: str | None = None
    overwrite: bool = False
    backup: Path | None = None
    keep_good: bool = False
    sidecars: bool = False
    dry_run: bool = False
    # Only for folders:
    recursive: bool = False
    raw: bool = False
    update: bool = False
    same_map: bool = False
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs must be 1 or more, not {self.jobs}")
