"""The ways in which input, a method or a search can say no."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the likely fix, and needs no traceback."""


class InputWarning(UserWarning):
    """Input that can be used, but not quite as its author may think."""


class Unsupported(InputError):
    """A method cannot take a problem. The run is recorded as `skipped`, with this reason."""


class LineSearchError(Exception):
    """A line search found no acceptable step."""


def require(condition: bool, message: str) -> None:
    """Refuse an impossible option value."""
    if not condition:
        raise InputError(message)


def suggest(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence to follow "unknown x.": the nearest choice, or `otherwise`, or the choices."""
    spelling = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold(), spelling, n=1):
        return f"Did you mean {spelling[close[0]]!r}?"
    if otherwise is not None:
        return otherwise
    names = sorted(spelling.values())
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"


def match_name(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` spells, in any letter case; an exact match comes first."""
    matches = [choice for choice in choices if choice.casefold() == word.strip().casefold()]
    if word in matches:
        return word
    return matches[0] if len(matches) == 1 else None
