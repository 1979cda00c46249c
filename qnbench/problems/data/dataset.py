"""A two-class data set, and how a file's labels become −1 and +1."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qnbench.core import InputError, Vector


@dataclass(frozen=True)
class Dataset:
    X: Any  #: rows × features, dense or CSR
    y: Vector  #: −1 or +1
    notes: str = ""  #: what was read
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """What the user says about a file. Columns go by name, or by number from 1."""

    label: str | int | None = None
    features: tuple[str | int, ...] | None = None
    drop: tuple[str | int, ...] = ()
    categorical: tuple[str | int, ...] = ()
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None


def two_classes(labels: Sequence[str], line_of: Callable[[int], int]) -> tuple[Vector, str]:
    """y, and the mapping in words. The larger number, or the later word, becomes +1."""
    spellings = list(dict.fromkeys(labels))
    keys: dict[str, Any] = {spelling: _as_number(spelling) for spelling in spellings}
    if None in keys.values():
        exact = len(spellings) <= 2
        keys = {spelling: spelling if exact else spelling.casefold() for spelling in spellings}
    classes = {key: spelling for spelling, key in reversed(keys.items())}
    if len(classes) != 2:
        shown = (
            sorted(classes.values(), key=spellings.index)[:5]
            if len(classes) < 99
            else spellings[:5]
        )
        found = ", ".join(f"{name!r} (line {line_of(labels.index(name))})" for name in shown)
        raise InputError(
            f"logistic regression needs two classes, but the labels have {len(classes)}: "
            f"{found}{', ...' if len(classes) > 5 else ''}"
        )
    low, high = sorted(classes, key=lambda key: (key.casefold(), key) if type(key) is str else key)
    y = np.array([1.0 if keys[label] == high else -1.0 for label in labels])
    return y, f"labels {classes[low]!r} -> -1, {classes[high]!r} -> +1"


def _as_number(text: str) -> float | None:
    try:
        number = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
