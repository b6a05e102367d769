"""Finding the header, the units row and the first data row among a table's opening rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from phm._errors import InputError
from phm._readers.cells import is_missing, is_value
from phm._readers.source import clean_unit
from phm._units import parse_unit

Row = Sequence[str]
HEAD_ROWS = 400
_BODY_ROWS = 30
_LONGEST_PREAMBLE_RUN = 8


@dataclass(frozen=True)
class Layout:
    first: int  # index of the first data row
    width: int
    header: Row
    units: Row
    measured: tuple[int, ...]  # columns that hold numbers or times


def filled_width(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    known = [cell[0] in "([" or not clean_unit(cell) or parse_unit(cell) is not None for cell in cells]
    return bool(cells) and 2 * sum(known) >= len(cells)


def _measured_columns(body: Sequence[Row]) -> tuple[int, ...]:
    votes: Counter[int] = Counter()
    for row in body:
        for index, cell in enumerate(row):
            if not is_missing(cell):
                votes[index] += 1 if is_value(cell) else -1
    return tuple(sorted(index for index, count in votes.items() if count > 0))


def _kind(row: Row, measured: Sequence[int]) -> str:
    """One of "data", "words" (could be a header), "mixed" and "other" (such as a title)."""
    cells = [row[index] for index in measured if index < len(row) and row[index]]
    values = sum(map(is_value, cells))
    words = sum(not is_missing(cell) for cell in cells) - values
    if values:
        return "mixed" if words else "data"
    if cells and not words and cells[0].lower() == "nan":
        return "data"
    return "words" if words and 2 * len(cells) > len(measured) else "other"


def _is_numbering(row: Row, following: Sequence[Row]) -> bool:
    """The header that pandas writes for unnamed columns: 0, 1, 2 over rows of decimals."""
    cells = [cell for cell in row if cell]
    counts = cells in ([str(number + base) for number in range(len(cells))] for base in (0, 1))
    return counts and len(cells) > 1 and all(re.search("[.,]", " ".join(later)) for later in following)


def _first_data_row(rows: Sequence[Row], measured: Sequence[int], width: int) -> int | None:
    """Where the data begin. Titles may hold numbers too, but few in a row, or narrower than the table."""
    first, run, headed = None, 0, False
    for index, row in enumerate(rows):
        kind = _kind(row, measured)
        whole = filled_width(row) >= width
        if kind == "words":
            if first is not None and (headed or index == len(rows) - 1):
                break
            first, run, headed = None, 0, sum(map(bool, row)) >= width
        elif kind == "data" or (kind == "mixed" and headed):
            first = index if first is None else first
            run += whole
            if run > _LONGEST_PREAMBLE_RUN:
                break
        elif kind == "mixed" and not run:
            first = None
    return first


def find_layout(rows: Sequence[Row], label: str) -> Layout:
    """`rows` are the first rows that are not blank, with their cells trimmed."""
    with_values = [row for row in rows if any(map(is_value, row))]
    body = with_values[len(with_values) // 2 :][-_BODY_ROWS:]
    measured = _measured_columns(body)
    usual = Counter(map(filled_width, reversed(body))).most_common(1)[0][0] if body else 0
    first = _first_data_row(rows, measured, usual) if measured else None
    if first is None:
        raise InputError(f"{label}: holds no rows of numbers. Check that it is the right file, and complete.")
    if _is_numbering(rows[first], rows[first + 1 : first + 4]) and first == 0 and len(rows) > 3:
        first = 1
    # A first row of data may have only its labels filled in.
    above = [
        index
        for index in range(max(0, first - 5), first)
        if _kind(rows[index], measured) == "words"
        or 2 * sum(map(bool, rows[index])) > usual
        or (index and _is_units(rows[index]))
    ]
    header: Row = ()
    units: Row = ()
    named = [index for index in above if _kind(rows[index], measured) == "words"] or above
    for index in above:
        if index - 1 in above and _is_units(rows[index]) and filled_width(rows[index - 1]) >= usual:
            header, units = rows[index - 1], rows[index]
            break
    else:
        if named and (filled_width(rows[named[-1]]) >= usual or _kind(rows[named[-1]], measured) == "words"):
            header = rows[named[-1]]
            if all(
                _kind(row, measured) == "other" and any(map(is_missing, row))
                for row in rows[named[-1] + 1 : first]
            ):
                first = named[-1] + 1
    width = max(filled_width(header), usual) if header else max(map(filled_width, body))
    return Layout(first, width, header, units, measured)
