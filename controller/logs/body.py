"""Sorts the rows below the header into data and asides, and hands the data to its columns."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from controller.errors import InputError
from controller.logs.cells import VALUES, Kind, kind_of
from controller.logs.columns import Column, ColumnBuilder
from controller.logs.header import Heading
from controller.logs.layout import COMMENT, is_comment
from controller.logs.options import MAX_CELLS, MAX_LINES, Remarks, counted
from controller.logs.stamps import Stamps, parse_stamps, present
from controller.logs.text import ALIGNED, SPACES, Row
from controller.logs.words import word_set

_BLOCK_CELLS = 50_000
_MAX_ASIDES = 100_000
_SUMMARIES = word_set("total totals sum average avg mean min max minimum maximum median std stdev sd count")


class _Sorter:
    """Tells data from comments, summaries, repeated headers and damaged lines."""

    def __init__(self, above: Sequence[Row], kinds: list[Kind], separator: str) -> None:
        self.asides: list[tuple[int, str]] = []
        self.damaged: list[int] = []
        self._kinds, self._by_position = kinds, separator not in (ALIGNED, SPACES)
        self._above = [filled for _, cells in above if (filled := _filled(cells))]
        labels = {row[0].lower() for row in self._above if kind_of(row[0]) == Kind.TEXT}
        self._not_data = _SUMMARIES | (labels if kinds[0] != Kind.TEXT else set())

    def data(self, block: list[Row]) -> list[Row]:
        width = len(self._kinds)
        return [
            row
            for row in block
            if (len(row[1]) == width and row[1][0][:1].isdigit()) or self._mend(row[0], row[1], width)
        ]

    def _mend(self, line: int, cells: list[str], width: int) -> bool:
        """Bring a row of data to the table's width, in place. Anything else is set aside."""
        if not cells or is_comment(cells) or cells[0].strip(" :").lower() in self._not_data:
            self.set_aside(line, cells)
            return False
        if 1 < len(cells) < width and self._kinds[1] == Kind.NUMBER and all(kind_of(c) == Kind.TEXT for c in cells[1:]):
            self.set_aside(line, cells)  # a message with a time before it
            return False
        extra = _filled(cells[width:])
        # Between spaces an empty cell leaves no trace, so the values of a short row cannot be placed.
        short = not self._by_position and any(kind in VALUES for kind in self._kinds[len(cells) :])
        if short or any(kind_of(cell) in VALUES for cell in extra):
            if kind_of(cells[0]) != Kind.TEXT:
                self.damaged.append(line)
            self.set_aside(line, cells)
            return False
        self.set_aside(line, extra)
        cells[:] = cells[:width] + [""] * (width - len(cells))
        return True

    def set_aside(self, line: int, cells: list[str]) -> None:
        filled = _filled(cells)
        if not filled or filled in self._above or len(self.asides) >= _MAX_ASIDES:
            return
        if len(filled) > 1 and not is_comment(filled) and all(kind_of(cell) == Kind.TEXT for cell in filled):
            same_start = [row for row in self._above if row[0] == filled[0] and len(row) >= len(self._kinds) - 1]
            if same_start and len(filled) >= len(self._kinds) - 1 and self._kinds[0] != Kind.TEXT:
                raise InputError(f"line {line}: a second table begins, with other columns. Put each in its own file.")
        if text := COMMENT.sub("", ", ".join(filled), count=1) if is_comment(filled) else ", ".join(filled):
            self.asides.append((line, text[:300]))


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def check_size(lines: int, width: int) -> None:
    if lines > MAX_LINES or lines * width > MAX_CELLS:
        raise InputError(f"it is past the limit of {MAX_LINES:,} lines or {MAX_CELLS:,} cells. Split it.")


def blocks_of(rows: Iterator[Row], width: int = 1) -> Iterator[list[Row]]:
    block, cells = [], 0
    for row in rows:
        block.append(row)
        cells += len(row[1]) if len(row[1]) > width else width
        if cells >= _BLOCK_CELLS:
            yield block
            block, cells = [], 0
    if block:
        yield block


def read_body(
    rows: Iterator[Row],
    above: Sequence[Row],
    headings: list[Heading],
    kinds: list[Kind],
    separator: str,
    decimal: str | None,
    remarks: Remarks,
) -> tuple[list[Column], NDArray[np.int64], list[tuple[int, str]], list[int]]:
    """The columns, the line of each of their rows, the asides, and the lines of samples that have no value."""
    sorter = _Sorter(above, kinds, separator)
    builders = {n: ColumnBuilder(decimal) for n, kind in enumerate(kinds) if kind != Kind.STAMP}
    stamps: dict[int, list[Stamps]] = {n: [] for n, kind in enumerate(kinds) if kind == Kind.STAMP}
    line_blocks, kept_blocks, marked = [], [], []
    for block in blocks_of(rows, len(kinds)):
        check_size(block[-1][0], len(kinds))
        if not (data := sorter.data(block)):
            continue
        lines = [line for line, _ in data]
        has_value = np.zeros(len(data), dtype=bool)
        for n, cells in enumerate(zip(*(cells for _, cells in data), strict=True)):
            if n in stamps:
                stamps[n].append(parse_stamps(cells))
                has_value |= present(stamps[n][-1])
            else:
                has_value |= np.isfinite(builders[n].add(cells, lines))
        for row in np.flatnonzero(~has_value):
            sorter.set_aside(*data[row])
            if {kind_of(cell) for cell in data[row][1]} - {Kind.EMPTY} == {Kind.MARK}:
                marked.append(lines[row])
        line_blocks.append(np.array(lines)[has_value])
        kept_blocks.append(has_value)
    if not any(map(len, line_blocks)):
        raise InputError("it has no whole row of data. Check --separator and --header-line.")
    if sorter.damaged:
        remarks.warnings.append(
            f"Left out {counted(len(sorter.damaged), 'line')} with too many or too few values, "
            f"first line {sorter.damaged[0]}."
        )
    keep, all_lines = np.concatenate(kept_blocks), np.concatenate(line_blocks)
    columns = []
    for n, heading in enumerate(headings):
        if n in builders:
            columns.append(builders[n].build(n + 1, heading, keep, remarks))
        else:
            name, nothing = heading.name or f"column {n + 1}", np.broadcast_to(np.nan, len(all_lines))
            columns.append(
                Column(n + 1, name, heading.unit, heading.text, nothing, stamps=np.concatenate(stamps.pop(n))[keep])
            )
    return columns, all_lines, sorted(sorter.asides), sorted(sorter.damaged + marked)
