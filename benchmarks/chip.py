"""The ChIP-seq sets, their split and scorer, and STREME's listed figures."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import SHARED, WORK, run

TOOL = SHARED / "tools" / "chip.py"


@dataclass(frozen=True)
class ChipSet:
    name: str
    known: str
    streme_rank: int | None
    streme_partial_auroc: float
    streme_seconds: float

    @property
    def folder(self) -> Path:
        """Holds train.fa, test.fa and decoys.fa."""
        return split(self.name)

    def score(self, found: Path) -> tuple[int | None, float]:
        """The rank of the known motif in a MEME file, and the first motif's partial AUROC."""
        command = [sys.executable, TOOL, "score", self.folder, found, self.known]
        result = json.loads(subprocess.check_output(list(map(str, command))))
        return result["rank_of_known"], result["partial_auroc"]


def split(name: str) -> Path:
    folder = WORK / "chip" / name
    if not (folder / "decoys.fa").exists():
        run(sys.executable, TOOL, "split", SHARED / "data" / "chip" / f"{name}.fa.gz", folder)
    return folder


def chip_sets() -> list[ChipSet]:
    """From the table of baselines in the data folder."""
    lines = (SHARED / "baselines.md").read_text().splitlines()
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]
    return [
        ChipSet(row[0], row[1], int(row[3]) if row[3].isdigit() else None, *map(float, row[4:]))
        for row in rows
        if len(row) == 6 and row[1].startswith("MA")
    ]
