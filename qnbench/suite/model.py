"""A validated suite, and a planned run."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from qnbench.core import require
from qnbench.core.stopping import Stop

MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Choice:
    """A registered name with one value for each option given."""

    name: str
    options: dict[str, Any]
    label: str
    #: The options as a result shows them: files by name, without the path of this machine.
    shown: dict[str, Any]
    #: Where the suite asks for it, for messages.
    place: str = field(compare=False)

    @property
    def files(self) -> list[Path]:
        found: list[Path] = []
        with_files(self.options, found.append)
        return found


def with_files(value: Any, change: Callable[[Path], Any]) -> Any:
    """Options, or one option's value, with each file replaced by `change(file)`."""
    if isinstance(value, dict):
        return {key: with_files(item, change) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], Path):
        return list(map(change, value))
    return change(value) if isinstance(value, Path) else value


class TextPath(type(Path())):  # type: ignore[misc]
    """A file that its factory wants as a string."""


@dataclass(frozen=True)
class Method:
    """A rule with a search, or a solver, which may take a search too."""

    choice: Choice
    is_rule: bool
    search: Choice | None

    @property
    def label(self) -> str:
        return f"{self.choice.label}+{self.search.label}" if self.search else self.choice.label


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What holds for every run of a suite."""

    seed: int = 0
    repeats: int = 3
    blas_threads: int = 1
    measure_memory: bool = True
    diagnostics: tuple[str, ...] = ()
    stop: Stop = field(default_factory=Stop)

    def __post_init__(self) -> None:
        require(self.seed >= 0, f"seed must be 0 or more, not {self.seed}")
        require(self.repeats >= 1, f"repeats must be at least 1, not {self.repeats}")
        require(1 <= self.blas_threads <= 1024, "blas_threads must be from 1 to 1024")


@dataclass(frozen=True)
class Suite:
    name: str
    starts: int
    settings: Settings
    methods: list[Method]
    problems: list[Choice]

    def resolved(self) -> dict[str, Any]:
        """The suite with its defaults filled in and its grids expanded, as plain data."""

        def table(choice: Choice) -> dict[str, Any]:
            return {"use": choice.name, **choice.shown}

        methods = [
            table(method.choice) | ({"line_search": table(method.search)} if method.search else {})
            for method in self.methods
        ]
        top = {"name": self.name, "starts": self.starts, **asdict(self.settings)}
        return top | {"methods": methods, "problems": list(map(table, self.problems))}


@dataclass(frozen=True, slots=True)
class PlannedRun:
    run_id: str  #: a digest of everything that defines the run
    instance_id: str  #: the same for the problem and start alone
    method: Method
    problem: Choice
    start: int
    #: (namespace, name, digest) of the code, and the digest of the problem's files, as planned.
    code: tuple[tuple[str, str, str], ...]
    files_digest: str
