"""Sequences with planted long, gapped and overlapping motifs, whose words change with the seed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import motiflab as ml

SPACER_SHARES = np.array([6, 10, 22, 18, 8, 16, 12, 8]) / 100  # of spacers 1 to 8


@dataclass(frozen=True)
class Planting:
    """`kinds` has the index of the insert in each sequence, or -1."""

    words: tuple[str, ...]
    sequences: list[str]
    kinds: np.ndarray

    @property
    def regions(self) -> ml.Regions:
        return ml.Regions.from_arrays(self.sequences)


def opposite(word: str) -> str:
    return word[::-1].translate(str.maketrans("ACGT", "TGCA"))


def _word(length: int, rng: np.random.Generator) -> str:
    return "".join(rng.choice(list("ACGT"), length))


def _plant(
    words: tuple[str, ...],
    inserts: Sequence[str],
    shares: Sequence[float],
    n: int,
    rng: np.random.Generator,
) -> Planting:
    """In 101 random bases, on either strand. N is left as it is, as is one in 20 of the rest."""
    kinds = rng.choice(np.arange(-1, len(inserts)), n, p=[1 - sum(shares), *shares])
    sequences = []
    for kind in kinds:
        bases, insert = list(_word(101, rng)), inserts[kind] if kind >= 0 else ""
        insert = opposite(insert) if rng.random() < 0.5 else insert
        for at, base in enumerate(insert, int(rng.integers(len(bases) - len(insert) + 1))):
            if base != "N" and rng.random() > 0.05:
                bases[at] = base
        sequences.append("".join(bases))
    return Planting(words, sequences, kinds)


def half_sites(seed: int, n: int = 2000, width: int = 6) -> Planting:
    """Two words with spacers of 1 to 8, in half of the sequences."""
    rng = np.random.default_rng([seed, 1])
    words = _word(width, rng), _word(width, rng)
    inserts = [("N" * spacer).join(words) for spacer in range(1, 9)]
    return _plant(words, inserts, (SPACER_SHARES / 2).tolist(), n, rng)


def distant_pair(seed: int, n: int = 2000) -> Planting:
    """Two 6-mers 36 bases apart, in 30% of the sequences."""
    rng = np.random.default_rng([seed, 2])
    words = _word(6, rng), _word(6, rng)
    return _plant(words, [("N" * 36).join(words)], [0.3], n, rng)


def embedded(seed: int, n: int = 2000) -> Planting:
    """An element of 60 bases in 15% of the sequences, and nine of its bases alone in 30%."""
    rng = np.random.default_rng([seed, 3])
    element = _word(60, rng)
    words = element, element[20:29]
    return _plant(words, words, [0.15, 0.3], n, rng)


def spells(motif: ml.Motif, pattern: str, slack: int = 4) -> bool:
    """Whether the consensus holds the pattern on either strand, with at most `slack` bases more."""
    consensus = motif.consensus
    found = any(re.search(pattern.replace("N", "."), c) for c in (consensus, opposite(consensus)))
    return found and motif.width <= len(pattern) + slack


def has_family(session: ml.SparseSession, data: Planting) -> bool:
    """One family with both words and exactly the planted spacers, in the planted proportions."""
    if len(session.families) != 1:
        return False
    (family,), (a, b) = session.families, data.words
    words = tuple(part.consensus for part in family.parts)
    if words not in ((a, b), (opposite(b), opposite(a))) or family.spacers != tuple(range(1, 9)):
        return False
    truth, found = np.bincount(data.kinds[data.kinds >= 0]), family.counts[1:9]
    return bool(np.abs(found / found.sum() - truth / truth.sum()).sum() / 2 < 0.05)


def has_pair(session: ml.SparseSession, data: Planting) -> bool:
    return any(spells(motif, ("N" * 36).join(data.words)) for motif in session.motifs)


def has_both(session: ml.SparseSession, data: Planting) -> bool:
    return all(any(spells(motif, word) for motif in session.motifs) for word in data.words)


CASES = {half_sites: has_family, distant_pair: has_pair, embedded: has_both}
