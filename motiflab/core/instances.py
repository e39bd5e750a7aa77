"""Occurrences of motifs in regions, however they were found."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from motiflab.core.regions import Regions
from motiflab.core.results import Chart, Picture, Result, Tally

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Instances(Result):
    """In order of region and start. Positions count within the (cropped) regions."""

    _regions: Regions
    _names: tuple[str, ...]
    _widths: tuple[int, ...]
    _motif: np.ndarray
    _region: np.ndarray
    _start: np.ndarray
    _reverse: np.ndarray

    def __len__(self) -> int:
        return len(self._motif)

    @property
    def _end(self) -> np.ndarray:
        return self._start + np.array(self._widths, np.int64)[self._motif]

    def _subset(self, rows: np.ndarray) -> Self:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            n: v[rows] for n, v in values.items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)

    def _sorted(self) -> Self:
        return self._subset(np.lexsort((self._reverse, self._motif, self._start, self._region)))

    def _distinct(self) -> "Instances":
        """Without repeats of one motif at one place, which syntax would count twice."""
        return self

    def _head(self, size: int) -> "pd.DataFrame":
        return self._subset(np.arange(min(size, len(self)))).to_frame()

    def _tally(self) -> Tally:
        covered = len(np.unique(self._region))
        return Tally(len(self), "instances", f"in {covered:,} of {len(self._regions):,} regions")

    def plot(self) -> Picture:
        counts = np.bincount(self._motif, minlength=len(self._names))
        order = np.argsort(-counts, kind="stable")
        per_region = np.bincount(
            np.bincount(self._region, minlength=len(self._regions)).clip(0, 30)
        )
        x = np.arange(len(per_region))
        return Picture(
            [
                Chart("Instances of each motif", [self._names[i] for i in order], counts[order]),
                Chart("Instances in a region", x, per_region, "instances", "regions"),
            ]
        )
