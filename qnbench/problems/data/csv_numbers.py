"""Numbers as spreadsheets write them, with either decimal mark."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from qnbench.core import InputError, Vector

_MISSING = frozenset(["", "na", "n/a", "nan", "null", "?", "#n/a", "<na>"])
_SPACES = " '’\u00a0\u202f"


def _number(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+−]?[0-9]+)?")


_NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("−", "-", f",{_SPACES}"),
    ",": str.maketrans("−,", "-.", f".{_SPACES}"),
}
_EITHER_WAY = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")

#: (column, row) -> "line 3, column 'age'"
Place = Callable[[int, int], str]


def is_missing(cell: str) -> bool:
    return len(cell) < 5 and cell.casefold() in _MISSING


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def decimal_mark(columns: dict[int, Sequence[str]], delimiter: str, place: Place) -> str:
    """The file's decimal mark, from its numeric columns. 1,234 alone does not tell."""
    sure: dict[str, tuple[int, int]] = {}
    doubtful: dict[str, tuple[int, int]] = {}
    grouped = False
    for column, cells in columns.items():
        if "." in sure and "." in doubtful and not any("," in cell for cell in cells):
            continue
        for row, cell in enumerate(cells):
            if not (marks := [mark for mark in ".," if mark in cell]):
                continue
            if _EITHER_WAY.fullmatch(cell):
                doubtful.setdefault(marks[0], (column, row))
            else:
                mark = "." if _NUMBER["."].fullmatch(cell) else ","
                sure.setdefault(mark, (column, row))
                grouped = grouped or marks != [mark]

    usual = "," if delimiter == ";" else "."
    mark = next(iter(sure), usual)
    other = "," if mark == "." else "."
    if conflict := sure.get(other) or (not grouped and doubtful.get(other)):
        column, row = conflict
        raise InputError(
            f"{place(column, row)}: it is not clear whether the {other!r} in "
            f'{columns[column][row]!r} is the decimal mark. Set decimal = "." or ",".'
        )
    return mark


def parse_numbers(cells: Sequence[str], mark: str, column: int, place: Place) -> Vector:
    pattern, to_python = _NUMBER[mark], _TO_PYTHON[mark]
    values = np.array(
        [float(cell.translate(to_python)) if pattern.fullmatch(cell) else np.nan for cell in cells]
    )
    if (bad := ~np.isfinite(values)).any():
        row = int(bad.argmax())
        raise InputError(
            f"{place(column, row)}: {cells[row]!r} is not a finite number "
            f"with the decimal mark {mark!r}"
        )
    return values
