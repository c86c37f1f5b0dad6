"""What a user can say about a file that cannot speak for itself, and what the reader says back."""

from dataclasses import dataclass, field

MAX_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_LINES = 5_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 2_000
MAX_LINE_LENGTH = 100_000
HEAD_LINES = 1_200  # the table must begin within these


@dataclass(frozen=True)
class TableOptions:
    """Each is found from the file unless it is given."""

    encoding: str | None = None
    separator: str | None = None  # one character, or "tab" or "space"
    decimal: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    time_column: str | None = None
    time_unit: str | None = None  # of a time given as a number, or of the last part of one like 12:30
    interval_s: float | None = None
    header_line: int | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()  # further numbers that mean "no value"


AUTOMATIC = TableOptions()


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # decisions that the file bears out
    warnings: list[str] = field(default_factory=list)  # assumptions, and data left out: always shown to the user


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
