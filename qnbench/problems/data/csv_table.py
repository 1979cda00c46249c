"""Finding the table in a CSV file: its delimiter, its header and its rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from qnbench.core import InputError, require
from qnbench.core.errors import suggest
from qnbench.problems.data.csv_numbers import is_missing, looks_numeric
from qnbench.problems.data.dataset import Layout

# On a tie the comma comes last, as it may be a decimal mark.
_DELIMITERS = "\t;|,"
_SAMPLE_ROWS = 200

Row = tuple[int, list[str]]  #: its line, and its cells


@dataclass(frozen=True)
class Table:
    names: list[str]  #: "" where a column has none
    rows: list[Row]
    delimiter: str
    title_lines: int

    def describe(self, column: int) -> str:
        name = self.names[column]
        return f"column {name!r}" if name else f"column {column + 1}"

    def find(self, name: str | int, option: str) -> int:
        """A column's position, from its name in any letter case or its number from 1."""
        if isinstance(name, int):
            width = len(self.names)
            require(1 <= name <= width, f"{option}: columns are numbered 1 to {width}, not {name}")
            return name - 1
        found = [i for i, known in enumerate(self.names) if known == name]
        found = found or [i for i, known in enumerate(self.names) if _key(known) == _key(name)]
        if not found:
            hint = suggest(name, filter(None, self.names))
            hint = hint if any(self.names) else "The file has no header, so give a number."
            raise InputError(f"{option}: there is no column {name!r}. {hint}")
        numbers = " and ".join(str(i + 1) for i in found)
        require(len(found) == 1, f"{option}: columns {numbers} are both {name!r}; give a number")
        return found[0]


def parse_table(text: str, layout: Layout) -> Table:
    text = unicodedata.normalize("NFC", text).rstrip(
        "\x1a"
    )  # the end-of-file mark of old Windows programs
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(text, candidate))
    rows = list(_rows(text, delimiter))
    require(bool(rows), "the file has no rows")
    width = Counter(len(cells) for _, cells in reversed(rows[:_SAMPLE_ROWS])).most_common(1)[0][0]
    require(width > 1, "there is only one column; separate them by commas, semicolons or tabs")

    start = _first_table_row(rows, width, layout)
    names, has_header = rows[start][1], _is_header(rows[start:], layout)
    rows = rows[start + has_header :]
    require(bool(rows), "the file has no rows below its header")
    # Delimiters at the ends of lines make no columns.
    width = _filled_width(names)
    if not has_header:
        width = max(_filled_width(cells[: len(names)]) for _, cells in rows)
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"line {line}: {_filled_width(cells)} cells, but the table has {width} columns. "
                f"Name every column, and put quotes around a cell that holds {delimiter!r}."
            )
    return Table(names[:width] if has_header else [""] * width, rows, delimiter, start)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, with cells trimmed."""
    padding = " " if delimiter == "\t" else " \t"
    if '"' in text:  # csv takes padding around quotes for content, or for an error
        end = re.escape(delimiter)
        text = re.sub(rf'"[{padding}]+(?={end}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    line = 1
    try:
        for cells in reader:
            if any(trimmed := [cell.strip().strip("\ufeff\u200b") for cell in cells]):
                yield line, trimmed
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: a quote is not closed properly ({error})") from None


def _regularity(text: str, delimiter: str) -> int:
    """How many of the first rows this delimiter splits into the same number of cells."""
    widths: Counter[int] = Counter()
    try:
        for _, cells in islice(_rows(text[: 2**22], delimiter), _SAMPLE_ROWS):
            widths[len(cells)] += len(cells) > 1
    except InputError:
        pass  # judged by the rows before the fault, which the real reading reports
    return max(widths.values(), default=0)


def _first_table_row(rows: list[Row], width: int, layout: Layout) -> int:
    """Skip a title: leading rows of words that fill too little of the table's width."""
    head = [cells for _, cells in rows[:_SAMPLE_ROWS]]
    if isinstance(layout.label, str):
        named = [i for i, cells in enumerate(head) if _key(layout.label) in map(_key, cells)]
        if named:
            # A title may hold the name too, and so may a row of data; a header may lack one cell.
            widest = max(sum(map(bool, head[i])) for i in named)
            return next(
                i for i in named if sum(map(bool, head[i])) >= max(widest - 1, min(widest, 2))
            )
    fullest = max(sum(map(bool, cells)) for cells in head)
    for i, cells in enumerate(head):
        filled = [cell for cell in cells if cell]
        spans = len(filled) > 1 and len(filled) >= min(fullest, width) - (not cells[0])
        if spans or (looks_numeric(filled[0]) and len(cells) > 1):
            return i
    return 0


def _is_header(rows: list[Row], layout: Layout) -> bool:
    (line, first), below = rows[0], rows[1:]
    if layout.header is not None:
        return layout.header
    if isinstance(layout.label, str) and _key(layout.label) in map(_key, first):
        return True
    words = [i for i, cell in enumerate(first) if not (looks_numeric(cell) or is_missing(cell))]
    counts_up = first in ([str(i + k) for i in range(len(first))] for k in (0, 1))
    if not words and not (counts_up and len(first) > 3):
        return False
    # A row of data shows by its words coming again further down.
    recurring = [_recurs(first[i], i, below) for i in words]
    if words and all(recurring):
        return False
    if not (any(recurring) or any(map(looks_numeric, first))):
        return True
    raise InputError(
        f"line {line}: this may be the header, or a row of data. Set header = true or false."
    )


def _recurs(cell: str, column: int, rows: list[Row]) -> bool:
    return any(cells[column : column + 1] == [cell] for _, cells in rows)


def _filled_width(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
