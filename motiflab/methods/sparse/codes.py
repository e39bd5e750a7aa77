"""The sparse code of the code images, as arrays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from motiflab.core.params import param
from motiflab.core.regions import Regions
from motiflab.core.results import Chart, Picture, Result, Storable, Tally, frame

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class CodingParams:
    coded_bases: int = param(
        500_000,
        "Most bases to encode and refine on; more are sampled by region",
        minimum=100,
        maximum=10_000_000,
    )


@dataclass(frozen=True, eq=False)
class CodeComponents(Storable):
    """The positive entries of z, by region and then by `start`, the first base under each.

    With K image filters, `filter` K + k is filter k on the other strand. `places` counts the
    positions that were open to them.
    """

    region: np.ndarray
    start: np.ndarray
    filter: np.ndarray
    value: np.ndarray
    places: int


@dataclass(frozen=True, eq=False, repr=False)
class SparseCodes(Result):
    """The code of a sample of the training regions, and that of some controls."""

    _sample: Regions
    _controls: Regions
    _rows: np.ndarray  # of the sampled regions, in the input
    _code: CodeComponents
    _control_code: CodeComponents
    _filters: int
    _footprint: int

    def _tally(self) -> Tally:
        note = f"in {len(self._sample):,} regions; {len(self._control_code.value):,} in controls"
        return Tally(len(self._code.value), "components", note)

    def to_frame(self) -> "pd.DataFrame":
        """One row per component. Positions are in the input, and may overhang the region."""
        code = self._code
        start = code.start + self._sample.crop_start[code.region]
        columns = {
            "region": self._rows[code.region],
            "start": start,
            "end": start + self._footprint,
        }
        columns["strand"] = np.where(code.filter < self._filters, "+", "-")
        return frame(columns | {"image_filter": code.filter % self._filters, "value": code.value})

    def plot(self) -> Picture:
        use = np.bincount(self._code.filter % self._filters, minlength=self._filters)
        return Picture(
            [
                Chart("Use of the image filters", np.arange(len(use)), use, "filter", "components"),
                Chart.histogram("Size of the components", self._code.value, "z"),
            ]
        )
