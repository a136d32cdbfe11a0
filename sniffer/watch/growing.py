"""Columns that rows can be added to cheaply, however long they are."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sniffer.arrays import Array


class GrowingColumns:
    """A table of numpy columns to which rows can be appended cheaply."""

    def __init__(self, **types: DTypeLike) -> None:
        self._columns = {name: np.empty(0, kind) for name, kind in types.items()}
        self._length = self._room = 0

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> Array:
        return self._columns[name][: self._length]

    def append(self, count: int, **columns: ArrayLike) -> None:
        end = self._length + count
        if end > self._room:
            self._room = max(end, self._room + self._room // 4)
            for name, old in self._columns.items():
                self._columns[name] = np.empty(self._room, old.dtype)
                self._columns[name][: self._length] = old[: self._length]
        for name, column in self._columns.items():
            column[self._length : end] = columns[name]
        self._length = end

    def sort_from(self, row: int, name: str) -> None:
        order = np.argsort(self[name][row:], kind="stable")
        for column in self._columns.values():
            column[row : self._length] = column[row : self._length][order]
