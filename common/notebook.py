"""What every result can do in a notebook: a short repr, an HTML view and `to_frame()`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

if TYPE_CHECKING:
    import pandas as pd


class NotebookView(Protocol):
    @property
    def summary(self) -> str: ...
    def html(self) -> str: ...
    def frame(self) -> "pd.DataFrame": ...


class Viewable:
    """The base of every result. What each one shows is said in reports/notebook.py."""

    _view_of: ClassVar[Callable[[Any], NotebookView]]
    """Set by the package when it is imported, since results come before reports."""

    def __init_subclass__(cls) -> None:
        # A dataclass writes a repr of all its fields, unless the class has one of its own.
        setattr(cls, "__repr__", Viewable.__repr__)  # noqa: B010 (mypy refuses the assignment)

    def to_frame(self) -> "pd.DataFrame":
        """The main figures, as a new DataFrame."""
        return Viewable._view_of(self).frame()

    def __repr__(self) -> str:
        return f"<{Viewable._view_of(self).summary}>"

    def _repr_html_(self) -> str:
        return Viewable._view_of(self).html()
