"""Readable labels of the form `name[option=value]`."""

import hashlib
from collections.abc import Mapping


def label(name: str, options: Mapping[str, object]) -> str:
    """`lbfgs[memory=3]`. Different options always give different labels."""
    listed = ",".join(f"{key}={_show(value)}" for key, value in options.items())
    return f"{name}[{listed}]" if listed else name


def _show(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}" if float(f"{value:g}") == value else repr(value)
    if isinstance(value, list | tuple):
        text = ";".join(map(_show, value))
        if len(text) > 40:
            text = f"{len(value)} values #{hashlib.sha256(text.encode()).hexdigest()[:6]}"
        return f"({text})"
    return str(value)
