"""Estimate how many workers fit in memory, from the largest pictures of a run."""

import heapq
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from hjb_enhance.files.formats import format_for_name, likely_format

# Python and the libraries, before any picture.
_IDLE_WORKER_BYTES = 100_000_000
_USABLE_SHARE = 0.8
# No photograph is compressed further than this, so its file's size limits its pixels.
_MOST_PIXELS_PER_BYTE = 40
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def workers_that_fit(wanted: int, sources: Sequence[Path], output_format: str | None) -> int:
    """From 1 to `wanted`: how many of the largest `sources` can be worked on at the same time."""
    budget = _USABLE_SHARE * available_memory()
    to_write = 0
    if output_format:
        to_write = format_for_name(Path(f"output.{output_format}")).peak_bytes_per_pixel

    def bytes_per_pixel(source: Path) -> int:
        return max(likely_format(source).peak_bytes_per_pixel, to_write)

    file_sizes = {source: _file_size(source) for source in sources}
    upper_bounds = [
        file_sizes[source] * _MOST_PIXELS_PER_BYTE * bytes_per_pixel(source) for source in sources
    ]
    if _count_fitting(heapq.nlargest(wanted, upper_bounds), budget) == wanted:
        return wanted
    # Only now are headers read, since that loads the codecs' libraries.
    from hjb_enhance.files.memory_need import declared_pixels

    # Sizes of files compare well only within a format, so each format has its own candidates.
    by_format: dict[str, list[Path]] = {}
    for source in sources:
        by_format.setdefault(likely_format(source).name, []).append(source)
    needs = [
        declared_pixels(source) * bytes_per_pixel(source)
        for group in by_format.values()
        for source in heapq.nlargest(wanted, group, key=file_sizes.__getitem__)
    ]
    return max(min(_count_fitting(needs, budget), wanted), 1)


def available_memory() -> int:
    """The bytes that can be used without swapping, within any limit of a Linux container."""
    import psutil

    available: int = psutil.virtual_memory().available
    for limit_file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no container, or the limit is "max"
            available = min(available, int(Path(limit_file).read_bytes()))
    return available


def _count_fitting(needs: list[int], budget: float) -> int:
    """How many workers fit in the budget, if they get the pictures that need most."""
    totals = accumulate(need + _IDLE_WORKER_BYTES for need in sorted(needs, reverse=True))
    return sum(total <= budget for total in totals)


def _file_size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:  # it fails when its turn comes
        return 0
