"""The last m pairs (s, y), in one ring buffer."""

from typing import Literal

import numpy as np

from qnbench.core import Matrix, Vector, require, require_memory

Memory = int | Literal["all"]

_FIRST_CAPACITY = 32


class History:
    """Slot i holds s in row 2i of W and y in row 2i + 1, so one pass over W serves both.

    Up to 32 slots are allocated at once. A longer history grows as it fills.
    """

    def __init__(self, n: int, memory: Memory) -> None:
        require(memory == "all" or memory >= 1, f'memory must be at least 1 or "all", not {memory}')
        self._limit = np.inf if memory == "all" else memory
        capacity = 4 if memory == "all" else min(memory, _FIRST_CAPACITY)
        require_memory(2 * capacity * n, f"a history of {capacity} pairs")
        self._buffer = np.empty((2 * capacity, n))
        self.W = self._buffer[:0]
        self.count, self.newest = 0, -1

    def push(self, s: Vector, y: Vector) -> int:
        """Store a pair, over the oldest if the history is full, and return its slot."""
        if self.count < self._limit:
            if 2 * self.count == len(self._buffer):
                self._grow()
            self.count += 1
        slot = self.newest = (self.newest + 1) % self.count
        self.W = W = self._buffer[: 2 * self.count]
        W[2 * slot], W[2 * slot + 1] = s, y
        return slot

    def slots(self) -> list[int]:
        """The slots in use, oldest first."""
        return [*range(self.newest + 1, self.count), *range(self.newest + 1)]

    def project(self, v: Vector) -> tuple[Vector, Vector]:
        """Sᵀv and Yᵀv, by slot."""
        Wv = self.W.dot(v)
        return Wv[0::2], Wv[1::2]

    def combine(self, a: Vector, b: Vector) -> Vector:
        """S a + Y b."""
        weights = np.empty(2 * self.count)
        weights[0::2], weights[1::2] = a, b
        combination: Vector = weights.dot(self.W)
        return combination

    def _grow(self) -> None:
        capacity = int(min(self._limit, self.count + max(4, self.count // 8)))
        del self.W  # the only view: resizing in place avoids holding two copies
        self._buffer.resize((2 * capacity, self._buffer.shape[1]), refcheck=False)


class GramHistory(History):
    """A history that keeps the inner products of its vectors. Matrices are indexed by slot."""

    def __init__(self, n: int, memory: Memory) -> None:
        super().__init__(n, memory)
        self.gram = np.zeros((0, 0))  # W Wᵀ

    def push(self, s: Vector, y: Vector) -> int:
        slot = super().push(s, y)
        self.gram = grown(self.gram, 2 * self.count)
        for row, v in ((2 * slot, s), (2 * slot + 1, y)):
            self.gram[row] = self.gram[:, row] = self.W.dot(v)
        return slot

    @property
    def SS(self) -> Matrix:
        return self.gram[0::2, 0::2]

    @property
    def SY(self) -> Matrix:
        return self.gram[0::2, 1::2]

    @property
    def YY(self) -> Matrix:
        return self.gram[1::2, 1::2]

    @property
    def L(self) -> Matrix:
        """The entries sᵢᵀyⱼ of SᵀY where pair i is newer than pair j."""
        age = (self.newest - np.arange(self.count)) % max(self.count, 1)
        return np.where(age[:, None] < age, self.SY, 0.0)


def grown(array: Matrix, size: int) -> Matrix:
    """The array, padded with zeros to `size` along every axis."""
    if len(array) == size:
        return array
    larger = np.zeros((size,) * array.ndim)
    larger[(slice(len(array)),) * array.ndim] = array
    return larger
