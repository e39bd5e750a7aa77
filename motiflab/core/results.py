"""What every stage's result can do: be counted, tabulated, drawn and stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


class Storable:
    """A dataclass that the store may rebuild from plain data. It builds no other class."""

    classes: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        Storable.classes[cls.__name__] = cls


@dataclass(frozen=True)
class Tally(Storable):
    """A result's line in the status."""

    items: int
    unit: str
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """Bars, with optional curves and vertical marks. `x` holds bin centres, or labels."""

    title: str
    x: np.ndarray | Sequence[str]
    heights: np.ndarray
    x_label: str = ""
    y_label: str = ""
    curves: Mapping[str, np.ndarray] = field(default_factory=dict)
    marks: Sequence[float] = ()
    log: bool = False
    small: bool = False

    @classmethod
    def histogram(cls, title: str, values: np.ndarray, x_label: str, **options: Any) -> "Chart":
        heights, edges = np.histogram(values, 50)
        return cls(title, (edges[1:] + edges[:-1]) / 2, heights, x_label, **options)


@dataclass(frozen=True)
class Logo:
    """Letter heights (W, 4) under a title."""

    title: str
    heights: np.ndarray
    rna: bool = False


@dataclass(frozen=True)
class Scatter:
    """Points (n, 2), coloured by label; -1 is grey."""

    title: str
    xy: np.ndarray
    label: np.ndarray


@dataclass(frozen=True)
class Heatmap:
    """Values (rows, columns); NaN is blank. `diverging` colours them about zero."""

    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: np.ndarray
    diverging: bool = False


@dataclass(frozen=True)
class Dilogo:
    """Frequencies (W, 4), each column's parent or -1, its counts (W, parent's base, own base),
    and the posteriors (W, W) of all dependencies. Columns are numbered from `first`."""

    title: str
    ppm: np.ndarray
    parents: np.ndarray
    joint: np.ndarray
    posteriors: np.ndarray
    first: int = 0
    rna: bool = False


@dataclass(frozen=True)
class Picture:
    """Charts and logos that show themselves in a notebook."""

    parts: Sequence[Chart | Logo | Scatter | Heatmap | Dilogo]

    # Set by the layer above, so that the types here stay free of any drawing code.
    renderer: ClassVar[Callable[["Picture"], str]]

    def to_svg(self) -> str:
        return Picture.renderer(self)

    def _repr_svg_(self) -> str:
        return self.to_svg()


class Result(Storable):
    """The outcome of a stage."""

    def _tally(self) -> Tally:
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """The result as a table."""
        raise NotImplementedError

    def plot(self) -> Picture:
        """The result as a picture."""
        raise NotImplementedError

    def __repr__(self) -> str:
        tally = self._tally()
        note = f"; {tally.note}" if tally.note else ""
        return f"<{type(self).__name__}: {tally.items:,} {tally.unit}{note}>"

    def _head(self, size: int) -> "pd.DataFrame":
        """The rows to show where there is no room for all."""
        return self.to_frame().head(size)

    def _repr_html_(self, rows: int = 10) -> str:
        head = self._head(rows + 1)
        table = head[:rows].to_html(index=False, float_format="{:.3g}".format, border=0, na_rep="")
        more = f"<p><small>The first {rows} rows; to_frame() has all.</small></p>" * (
            len(head) > rows
        )
        summary = escape(repr(self)[1:-1].split(": ", 1)[1])
        return f"<p>{summary}</p>{self.plot().to_svg()}{table * bool(len(head))}{more}"


def frame(columns: Mapping[str, Any]) -> "pd.DataFrame":
    """A DataFrame. pandas is imported here, on first use, to keep the command line quick."""
    import pandas as pd

    return pd.DataFrame(columns)


def records(rows: Sequence[Sequence[Any]], columns: Sequence[str]) -> "pd.DataFrame":
    """A DataFrame from rows, with its columns even when there are no rows."""
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))
