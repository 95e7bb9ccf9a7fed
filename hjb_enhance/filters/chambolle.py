"""Chambolle's iteration for total-variation smoothing, on one plane."""

import math

import numpy as np

from hjb_enhance.arrays import Array

STEP_SIZE = 0.25
"""That of a plain step: the greatest at which every step is stable by itself."""
_LEAST_WEIGHT = 1e-9
_CACHE_LINE_FLOATS = 16

Region = tuple[slice, slice]
_WHOLE: Region = (slice(None), slice(None))


class Chambolle:
    """Its cost is the number of passes over memory.

    So the arrays are flat, aligned and worked on in place. Values are in units of
    `weight / STEP_SIZE`, in which a plain step needs only one multiplication.
    """

    def __init__(self, plane: Array, seen: Array | None, weight: float) -> None:
        """`plane` is (H, W) in 0..1. Pixels outside `seen` are cut off from their neighbours."""
        self._plane = plane
        self._width = plane.shape[1]
        self._unit = max(weight, _LEAST_WEIGHT) / STEP_SIZE
        buffers = _aligned_rows(6, plane.size)
        self._source, self._smoothed = buffers[:2]
        # Each has a row for downwards and one for across. The dual is Chambolle's p, rescaled.
        self._dual, self._scratch = buffers[2:4], buffers[4:]
        np.multiply(plane.ravel(), 1 / self._unit, out=self._source)
        self._smoothed[:] = self._source
        self._dual[:] = 0
        self._links = None
        if seen is not None:
            flat = seen.ravel()
            both_seen = [flat & np.roll(flat, -self._width), flat & np.roll(flat, -1)]
            self._links = np.array(both_seen, np.float32)

    def advance(self, length: float = 1.0) -> None:
        """Take one step, `length` times as long as a plain one."""
        dual, smoothed, width = self._dual, self._smoothed, self._width
        if length != 1:
            smoothed *= length  # which scales the gradient; it is made anew below
        gradient = self._gradient()
        dual -= gradient
        slope = _magnitude_in_place(gradient)
        slope += 1
        dual /= slope
        # The source, less a step along the dual's divergence.
        np.add(dual[0], dual[1], out=smoothed)
        smoothed[width:] -= dual[0, :-width]
        smoothed[1:] -= dual[1, :-1]
        smoothed *= -STEP_SIZE
        smoothed += self._source

    def energy(self, region: Region = _WHOLE) -> float:
        """The squared distance from the source plus the weighted total variation, rescaled."""
        slope = _magnitude_in_place(self._gradient()).reshape(self._plane.shape)[region]
        moved = self._moved()[region]
        # einsum is quicker than `sum`. Adding the rows up in double keeps it accurate.
        by_row = np.einsum("ij,ij->i", moved, moved) / STEP_SIZE + np.einsum("ij->i", slope)
        return float(by_row.sum(dtype=float))

    def result(self) -> Array:
        """The smoothed plane in 0..1. A pixel that has not moved keeps its exact value."""
        moved = self._moved()
        moved *= self._unit
        return self._plane + moved

    def _moved(self) -> Array:
        """How far each pixel is from the source, in the second row of the scratch."""
        moved = np.subtract(self._smoothed, self._source, out=self._scratch[1])
        return moved.reshape(self._plane.shape)

    def _gradient(self) -> Array:
        """Forward differences, in the scratch. They are 0 at the last row and the last column."""
        smoothed, width = self._smoothed, self._width
        down, across = self._scratch
        np.subtract(smoothed[width:], smoothed[:-width], out=down[:-width])
        down[-width:] = 0
        np.subtract(smoothed[1:], smoothed[:-1], out=across[:-1])
        across[width - 1 :: width] = 0
        if self._links is not None:
            self._scratch *= self._links
        return self._scratch


def _magnitude_in_place(vectors: Array) -> Array:
    """Of (2, n) vectors. It takes the place of their first row, and spoils the second."""
    vectors *= vectors
    first, second = vectors
    first += second
    return np.sqrt(first, out=first)


def _aligned_rows(count: int, length: int) -> Array:
    """Uninitialised float32 rows that start on cache lines, which makes numpy's loops quicker."""
    stride = math.ceil(length / _CACHE_LINE_FLOATS) * _CACHE_LINE_FLOATS
    block = np.empty(count * stride + _CACHE_LINE_FLOATS, np.float32)
    start = -(block.ctypes.data // block.itemsize) % _CACHE_LINE_FLOATS
    return block[start : start + count * stride].reshape(count, stride)[:, :length]
