"""Records to disk and back."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qnbench.store.results import Results, load
else:

    def __getattr__(name: str) -> Any:
        # On first use, since workers need the records but not pandas.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from qnbench.store import results

        return getattr(results, name)


__all__ = ["Results", "load"]
