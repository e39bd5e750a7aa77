"""Writing motifs as JASPAR, HOMER and TRANSFAC."""

from collections.abc import Sequence

import numpy as np

from motiflab.core.motif import Motif

_HOMER_FLOOR = 0.001
_HOMER_RECALL = 0.9


def _counts(motif: Motif) -> list[list[str]]:
    """Counts (W, 4) as text: whole numbers, unless the frequencies need decimals."""
    counts = np.round(motif.ppm * max(motif.n_sites, 1), 4)
    return [[f"{value:.4f}".rstrip("0").rstrip(".") for value in row] for row in counts]


def format_jaspar(motifs: Sequence[Motif], names: Sequence[str]) -> str:
    lines = []
    for motif, name in zip(motifs, names, strict=True):
        lines.append(f">{name}")
        for base, row in zip("ACGT", zip(*_counts(motif), strict=True), strict=True):
            lines.append(f"{base}  [{' '.join(f'{count:>6}' for count in row)} ]")
    return "".join(f"{line}\n" for line in lines)


def format_transfac(motifs: Sequence[Motif], names: Sequence[str]) -> str:
    lines = []
    for motif, name in zip(motifs, names, strict=True):
        lines += [f"AC  {name}", "XX", f"ID  {name}", "XX"]
        lines.append("P0" + "".join(f"{base:>11}" for base in "ACGT"))
        for position, row in enumerate(_counts(motif)):
            counts = "".join(f"  {count:>9}" for count in row)
            lines.append(f"{position + 1:02}{counts}      {'ACGT'[motif.ppm[position].argmax()]}")
        lines += ["XX", "//"]
    return "".join(f"{line}\n" for line in lines)


def format_homer(motifs: Sequence[Motif], names: Sequence[str]) -> str:
    """HOMER needs a detection threshold. Ours is passed by 90% of sites drawn from the matrix."""
    lines = []
    for motif, name in zip(motifs, names, strict=True):
        ppm = np.maximum(motif.ppm, _HOMER_FLOOR)
        ppm /= ppm.sum(1, keepdims=True)
        draws = np.random.default_rng(0).random((2000, len(ppm), 1))
        bases = (draws > ppm.cumsum(1)[:, :3]).sum(2)
        scores = np.log(4 * ppm)[np.arange(len(ppm)), bases].sum(1)
        threshold = np.quantile(scores, 1 - _HOMER_RECALL) - 1e-3
        consensus = motif.consensus.replace("U", "T")
        lines.append(f">{consensus}\t{name}\t{threshold:.6f}\t0\t0\tT:{motif.n_sites}.0(0.00%)")
        lines += ["\t".join(f"{value:.6f}" for value in row) for row in ppm]
    return "".join(f"{line}\n" for line in lines)
