"""From a CSV table to features and labels."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from qnbench.core import InputError, Vector, require
from qnbench.problems.data.csv_numbers import (
    Place,
    decimal_mark,
    is_missing,
    looks_numeric,
    parse_numbers,
)
from qnbench.problems.data.csv_table import Row, Table, parse_table
from qnbench.problems.data.dataset import Dataset, Layout, two_classes

MAX_CATEGORIES = 100_000
_LABEL_NAMES = ("label", "class", "target", "y")
# Amounts, percentages, dates and times: as categories they would lose their meaning.
_QUANTITY = re.compile(
    r"[-+(]?[$€£¥]?\s?-?\d[\d.,\s]*\s?[%$€£¥]?[-)]?|\d+[-/.]\d+[-/.]\d+.*|\d+:\d\d(:\d\d)?"
    r"|-?\d[\d.,]*\s[^\W\d]{1,3}"
)
_WITH_UNIT = re.compile(r"-?\d[\d.,]*\s?(\D+)")


def read_csv(text: str, layout: Layout) -> Dataset:
    table = parse_table(text, layout)
    warnings: list[str] = []
    label = _label_column(table, layout)
    features = _feature_columns(table, layout, label, warnings)
    rows = _complete_rows(table, [label, *features], warnings)
    cells: dict[int, Sequence[str]] = {i: [row[i] for _, row in rows] for i in [label, *features]}

    def place(column: int, row: int) -> str:
        return f"line {rows[row][0]}, {table.describe(column)}"

    try:
        y, mapping = two_classes(cells[label], lambda row: rows[row][0])
    except InputError as error:
        raise InputError(f"{table.describe(label)}: {error}. Is it the right `label`?") from None
    forced = {table.find(name, "categorical") for name in layout.categorical}
    numeric = {i: cells[i] for i in features if i not in forced and _is_numeric(cells[i], i, place)}
    mark = layout.decimal or decimal_mark(numeric, table.delimiter, place)
    blocks = [
        parse_numbers(cells[i], mark, i, place)[:, None]
        if i in numeric
        else _one_hot(cells[i], table.describe(i), warnings)
        for i in features
    ]
    X = _side_by_side(blocks)

    notes = [f"{len(rows)} rows, {X.shape[1]} features", f"{mapping} from {table.describe(label)}"]
    if encoded := [table.describe(i) for i in features if i not in numeric]:
        notes.append(f"one-hot: {_some(encoded)}")
    if mark == ",":
        notes.append("decimal commas")
    if table.title_lines:
        notes.append(f"title lines skipped: {table.title_lines}")
    return Dataset(X, y, "; ".join(notes), tuple(warnings))


def _label_column(table: Table, layout: Layout) -> int:
    if layout.label is not None:
        return table.find(layout.label, "label")
    usual = [i for i, name in enumerate(table.names) if name.casefold() in _LABEL_NAMES]
    found = _some([table.describe(i) for i in usual])
    require(len(usual) <= 1, f"the label could be any of {found}; choose one with `label`")
    return usual[0] if usual else _filled_columns(table)[0]


def _filled_columns(table: Table) -> list[int]:
    """All but those with neither name nor content, such as a spreadsheet's empty margin."""
    return [
        i
        for i, name in enumerate(table.names)
        if name or any(row[i] for _, row in table.rows if i < len(row))
    ]


def _feature_columns(table: Table, layout: Layout, label: int, warnings: list[str]) -> list[int]:
    dropped = {label, *(table.find(name, "drop") for name in layout.drop)}
    if layout.features is not None:
        require(not layout.drop, "give `features` or `drop`, not both")
        chosen = list(dict.fromkeys(table.find(name, "features") for name in layout.features))
        require(label not in chosen, f"features: {table.describe(label)} is the label")
    else:
        chosen = [i for i in _filled_columns(table) if i not in dropped]
        if chosen[:1] == [0] and any(table.names) and not table.names[0]:
            warnings.append("left out column 1, which has no name and is taken for row names")
            del chosen[0]
    require(bool(chosen), "no feature column is left")
    return chosen


def _complete_rows(table: Table, used: list[int], warnings: list[str]) -> list[Row]:
    # In a short row there is no telling which cell is missing.
    gaps = {
        line
        for line, row in table.rows
        if len(row) < len(table.names) or any(is_missing(row[i]) for i in used)
    }
    if len(gaps) == len(table.rows):
        line, row = table.rows[0]
        column = next((i for i in used if i < len(row) and is_missing(row[i])), len(row))
        raise InputError(
            f"no rows are left, as each has a missing cell: line {line} lacks "
            f"{table.describe(column)}. Leave such a column out with `drop`."
        )
    if gaps:
        warnings.append(
            f"left out {len(gaps)} row{'s' * (len(gaps) > 1)} with missing cells, "
            f"of {len(table.rows)} (line {_some([str(line) for line in sorted(gaps)])})"
        )
    return [row for row in table.rows if row[0] not in gaps]


def _is_numeric(cells: Sequence[str], column: int, place: Place) -> bool:
    """Whether a column is all numbers, or all categories. Anything between is an error."""
    words = {cell for cell in set(cells) if not looks_numeric(cell)}
    if not words:
        return True
    mixed = any(cell not in words for cell in cells)
    odd = words if mixed else set(filter(_QUANTITY.fullmatch, words))
    units = {(_WITH_UNIT.fullmatch(word) or ["", ""])[1] for word in words}
    if len(words) > 2 and len(units) == 1 and "" not in units:  # 60kg, but not 1st, 2nd, 3rd
        odd = words
    if not odd:
        return False
    row = next(row for row, cell in enumerate(cells) if cell in odd)
    raise InputError(
        f"{place(column, row)}: {cells[row]!r} is not a plain number"
        f"{', though other cells of the column are' if mixed else ''}. "
        "Correct it, or list the column under `drop` or `categorical`."
    )


def _one_hot(cells: Sequence[str], column: str, warnings: list[str]) -> Any:
    """A 0/1 column for each category, in sorted order."""
    from scipy.sparse import csr_array

    codes = {category: code for code, category in enumerate(sorted(set(cells)))}
    many = f"{column} has {len(codes):,} different words"
    require(
        len(codes) <= MAX_CATEGORIES, f"{many}, past the limit of {MAX_CATEGORIES:,}; `drop` it"
    )
    if len(codes) > max(10, len(cells) // 2):
        warnings.append(f"{many}, each now a feature. If it is an identifier, `drop` it")
    if len({category.casefold() for category in codes}) < len(codes):
        warnings.append(f"{column} has categories that differ only in letter case")
    ones: Vector = np.ones(len(cells))
    block = csr_array((ones, [codes[cell] for cell in cells], np.arange(len(cells) + 1)))
    return block.toarray() if len(codes) <= 50 else block


def _side_by_side(blocks: list[Any]) -> Any:
    if all(isinstance(block, np.ndarray) for block in blocks):
        return np.hstack(blocks)
    from scipy import sparse

    return sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
