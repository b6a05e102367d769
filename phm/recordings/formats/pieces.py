"""A long source as a series of short ones, so that it need never be in memory whole."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from phm.recordings.formats.source import Column, Samples, Source

PIECE_VALUES = 1 << 23  # over all channels; analysing so many takes up to 0.4 GB
LEAST_PIECE = 1 << 20  # samples of the longest channel: 20 s at 50 kHz, so that slow shafts still turn often
_FEWEST_SAMPLES = 32  # of a slow channel in a piece, so that it can be interpolated


def piece_count(sizes: Sequence[int]) -> int:
    """For columns of these lengths."""
    return max(min(math.ceil(sum(sizes) / PIECE_VALUES), max(sizes) // LEAST_PIECE), 1)


def pieces_of(source: Source, measured: Sequence[Column]) -> list[Source]:
    """As few equal pieces as keep the `measured` columns within `PIECE_VALUES`. Nothing is read yet.

    A format that cannot be read in part is cut at the same places, and so gives the same results.
    """
    cutters = {id(column): _Cutter(column) for column in source.columns}
    own = [cutters[id(column)] for column in measured]
    leader = max(own, key=lambda each: each.size)
    count = piece_count([each.size for each in own])
    return [
        replace(
            source, columns=[cutters[id(column)].piece(leader, number, count) for column in source.columns]
        )
        for number in range(count)
    ]


class _Cutter:
    def __init__(self, column: Column) -> None:
        self._column = column
        self._whole: Callable[[], Samples] = cache(column.read) if column.size is None else column.read

    @property
    def size(self) -> int:
        return len(self._whole().values) if self._column.size is None else self._column.size

    def piece(self, leader: "_Cutter", number: int, count: int) -> Column:
        if count == 1:
            return replace(self._column, read=self._whole)
        return replace(self._column, read=partial(self._share, leader, number, count), size=None)

    def _share(self, leader: "_Cutter", number: int, count: int) -> Samples:
        """By time where both columns state theirs, and otherwise as if they began and ended together."""
        first, stop = (self.size * each // count for each in (number, number + 1))
        if self.size != leader.size and (own := self._span()) and (led := leader._span()):
            times = np.interp([number, number + 1], [0, count], led)
            first, stop = np.interp(times, own, [0, self.size]).round().astype(int).tolist()
        if stop - first < _FEWEST_SAMPLES:
            first = max(min(first - _FEWEST_SAMPLES // 2, self.size - _FEWEST_SAMPLES), 0)
            stop = min(first + _FEWEST_SAMPLES, self.size)
        return self._read(slice(first, stop))

    def _read(self, part: slice) -> Samples:
        samples = self._whole().cut(part) if self._column.size is None else self._column.read(part)
        return replace(samples, first=part.start)

    def _span(self) -> tuple[float, float] | None:
        """When its first sample was taken, and the one after its last would have been."""
        if self.size < 2:
            return None
        head = self._read(slice(0, 1))
        if head.times is None:
            return (head.start, head.start + self.size / head.rate) if head.rate else None
        tail = self._read(slice(self.size - 1, self.size)).times
        begin, end = float(head.times[0]), math.nan if tail is None else float(tail[0])
        return (begin, end + (end - begin) / (self.size - 1)) if end > begin else None
