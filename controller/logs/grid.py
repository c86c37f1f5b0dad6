"""A file as named columns, before any of them is taken for the time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from controller.errors import InputError, suggest
from controller.logs import text, workbook
from controller.logs.body import blocks_of, check_size, read_body
from controller.logs.cells import Kind, find_decimal
from controller.logs.columns import Column, Rows, with_halves_of_day, with_units_from_neighbours
from controller.logs.header import Heading, read_header
from controller.logs.layout import Layout, find_layout
from controller.logs.options import HEAD_LINES, MAX_BYTES, MAX_COLUMNS, Remarks, TableOptions
from controller.logs.text import SEPARATORS, Line, Row

_HEAD_CHARACTERS = 400_000
_NO_TABLE = (
    f"no rows of numbers were found in its first {HEAD_LINES:,} lines. Is it the right file, and has it any data?"
)


@dataclass(frozen=True, eq=False)
class Grid:
    columns: list[Column]
    lines: NDArray[np.int64]  # each row's line in the file
    preamble: list[list[str]]
    asides: list[tuple[int, str]]  # comments and other lines among the data
    spoilt_lines: list[int]  # samples that were taken, but have no value to use

    def take(self, rows: Rows) -> "Grid":
        return replace(self, columns=[column.take(rows) for column in self.columns], lines=self.lines[rows])


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file's name before any fault found in it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except OSError as error:
        raise InputError(f"{source}: cannot read it: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{source}: it is not in the encoding given. Try another --encoding, or none.") from None


def read_grid(path: Path, options: TableOptions, remarks: Remarks) -> Grid:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES // 1_000_000} MB. Split it, or export fewer channels.")
    if not path.is_file():
        raise InputError("this is a folder, pipe or device. Name a file.")
    with path.open("rb") as file:
        start = file.read(_HEAD_CHARACTERS)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old xls workbook, or one with a password. Save it as xlsx or CSV.")
    if start.startswith(b"PK\x03\x04"):
        return _read_workbook(path, options, remarks)
    return _read_text(path, text.find_encoding(start, options.encoding, remarks), options, remarks)


def _read_workbook(path: Path, options: TableOptions, remarks: Remarks) -> Grid:
    with workbook.open_sheets(path) as sheets:
        names = [name for name in sheets if options.sheet is None or name.lower() == options.sheet.lower()]
        if options.sheet and not names:
            raise InputError(f'no sheet is called "{options.sheet}". {suggest(options.sheet, sheets)}')
        heads = {name: next(blocks_of(islice(sheets[name](), HEAD_LINES)), []) for name in names}
        layouts = {name: found for name in names if (found := find_layout(heads[name], options.header_line or -1))}
        if not layouts:
            raise InputError(_NO_TABLE)
        name = max(layouts, key=lambda name: layouts[name].score)
        if others := ", ".join(f'"{other}"' for other in layouts if other != name):
            remarks.warnings.append(f'Read sheet "{name}", and not {others}. Give --sheet to read another.')
        else:
            remarks.notes.append(f'Read sheet "{name}".')
        return _assemble(sheets[name](), layouts[name], "", options.decimal, options, remarks)


def _read_text(path: Path, encoding: str, options: TableOptions, remarks: Remarks) -> Grid:
    lines = text.read_lines(path, encoding)
    head: list[Line] = []
    size = 0
    while len(head) < HEAD_LINES and size < _HEAD_CHARACTERS and (line := next(lines, None)):
        head.append(line)
        size += len(line[1])
    every_line = _without_cut_off_end(chain(head, lines), remarks)
    labelled = None if options.separator or options.header_line else text.labelled_splitter(head)
    if labelled and (layout := find_layout(list(labelled(head)))):
        remarks.notes.append(f"The text is {encoding}, and each value follows its label.")
        return _assemble(labelled(every_line), layout, "", options.decimal, options, remarks)
    separator, layout = _find_separator(head, options)
    check_size(text.count_lines(path), len(layout.kinds))
    decimal = options.decimal or find_decimal(chain.from_iterable(layout.sample), separator)
    remarks.notes.append(
        f"The text is {encoding.removesuffix('-sig')}, split at {SEPARATORS.get(separator, repr(separator))}"
        + (", with decimal commas." if decimal == "," else ".")
    )
    return _assemble(text.split_lines(every_line, separator), layout, separator, decimal, options, remarks)


def _find_separator(head: list[Line], options: TableOptions) -> tuple[str, Layout]:
    """The separator is the one that turns the most text into values."""
    if given := options.separator:
        names = {"tab": ["\t"], "\\t": ["\t"], "space": [text.ALIGNED, " "], "comma": [","], "semicolon": [";"]}
        candidates = names.get(given.lower(), [given])
        if len(candidates[-1]) != 1 or given in '"\r\n':
            raise InputError(f'--separator "{given}" is not allowed. Give one character, or tab or space.')
    else:
        candidates = [mark for mark in SEPARATORS if any(mark in line for _, line in head)] or [","]
    after = options.header_line or -1
    layouts = {mark: found for mark in candidates if (found := find_layout(list(text.split_lines(head, mark)), after))}
    if not layouts:
        raise InputError(_NO_TABLE)
    # "0,5" is as good a number as it is two, so a comma has to do better than the others to win.
    return max(layouts.items(), key=lambda item: (item[1].score, len(item[1].kinds) > 1))


def _without_cut_off_end(lines: Iterable[Line], remarks: Remarks) -> Iterator[Line]:
    """Leave out a last line that has no line end and stops short of the pattern of those before it."""
    recent = [""] * 8
    for number, line in lines:
        if line[-1:] != "\n" and _is_cut_off(line, [whole for whole in recent if whole.strip()]):
            remarks.warnings.append(f'Line {number} is cut off, and was left out: "{line.strip()[-40:]}".')
        else:
            recent[number % 8] = line
            yield number, line


def _is_cut_off(line: str, whole_lines: list[str]) -> bool:
    whole_lines = [whole for whole in whole_lines if re.search(r"\d", whole)]
    if not whole_lines or not re.match(r"""[\s"',;]*[-+\d]""", line):
        return False
    for mark in "\t;|,":
        if least := min(whole.count(mark) for whole in whole_lines):
            if line.count(mark) < least or line.count('"') % 2:
                return True
            break
    # A logger that writes a fixed number of decimals does not end on fewer.
    endings = [re.search(r"(\.\d*)?$", text.rstrip()[-30:]) for text in (line, *whole_lines)]
    last, *usual = (len(ending[0]) if ending else 0 for ending in endings)
    is_fixed = any(re.search(r"\.\d*0\b", whole) for whole in whole_lines)  # a spreadsheet drops such zeros
    return is_fixed and len(usual) == 8 and len(set(usual)) == 1 and last < usual[0] and line[-1] in "0123456789.-"


def _assemble(
    rows: Iterator[Row], layout: Layout, separator: str, decimal: str | None, options: TableOptions, remarks: Remarks
) -> Grid:
    above = list(islice(rows, layout.start))
    if len(layout.kinds) > MAX_COLUMNS:
        raise InputError(f"it has {len(layout.kinds):,} columns, past the limit of {MAX_COLUMNS:,}.")
    headings = read_header(above, layout.kinds, options.header_line, remarks)[:MAX_COLUMNS]
    if not headings:
        remarks.notes.append("No header was found, so the columns are numbered. If there is one, give --header-line.")
        headings = [Heading("")] * len(layout.kinds)
    elif separator == "," and not options.separator:
        _refuse_commas_in_two_roles(headings, layout.sample)
    elif separator == text.SPACES and _has_row_names(headings, layout.sample):
        headings = [Heading(""), *headings[:-1]]
    if layout.kinds[-1] == Kind.NUMBER and not headings[-1].text and any(heading.text for heading in headings):
        remarks.warnings.append("The header has fewer names than there are columns. Check that they line up.")
    kinds = layout.kinds + [Kind.EMPTY] * (len(headings) - len(layout.kinds))
    columns, lines, asides, spoilt_lines = read_body(rows, above, headings, kinds, separator, decimal, remarks)
    columns = with_halves_of_day(with_units_from_neighbours(columns, remarks))
    return Grid(columns, lines, [cells for _, cells in above], asides, spoilt_lines)


def _has_row_names(headings: Sequence[Heading], sample: list[list[str]]) -> bool:
    """R and pandas number the rows, and between spaces the empty name of that column leaves no trace."""
    firsts = [row[0] for row in sample]
    numbered = any(firsts == [str(n + first) for n in range(len(firsts))] for first in (0, 1))
    return numbered and all(heading.text for heading in headings[:-1]) and not headings[-1].text


def _refuse_commas_in_two_roles(headings: Sequence[Heading], sample: list[list[str]]) -> None:
    named = max((n + 1 for n, heading in enumerate(headings) if heading.text), default=0)
    wider = sum(any(cell.isdigit() for cell in row[named:]) for row in sample)
    if 2 * wider > len(sample) and not any(re.search(r"\d\.\d+\s*$", cell) for row in sample for cell in row):
        raise InputError(
            "its rows have more cells than the header has names, so commas seem to mark both columns and decimals. "
            "Export it with semicolons or tabs. If the numbers are whole, give --separator comma."
        )
