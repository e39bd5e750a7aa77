"""A picture that is laid out by its own code."""

from dataclasses import dataclass

from motiflab.core.results import Picture


@dataclass(frozen=True)
class Drawing(Picture):
    _svg: str

    def to_svg(self) -> str:
        return self._svg
