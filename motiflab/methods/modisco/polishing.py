"""Beyond the paper: let every seqlet move to the motif that it fits best.

Community detection sees only a seqlet's few nearest neighbours, each of them noisy. A motif's
average is a much cleaner thing to compare with, and it also wins back seqlets that were set aside.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from motiflab.core.matrices import Matrices
from motiflab.core.motif import Motif
from motiflab.core.motifset import MotifSet
from motiflab.core.params import param
from motiflab.core.similarity.align import match_templates, placed
from motiflab.core.similarity.features import AlignParams
from motiflab.core.sites import Sites
from motiflab.core.threads import map_items, map_steps
from motiflab.methods.modisco.boundaries import distinct
from motiflab.methods.modisco.metaclusters import Metaclusters
from motiflab.methods.modisco.second_round import by_metacluster

_BLOCK = 20_000
_FEWEST_SITES = 5


@dataclass(frozen=True)
class FitParams:
    min_similarity: float = param(
        0.2, "Least Jaccard similarity with which a seqlet joins a motif", minimum=-1, maximum=1
    )
    min_fit: float = param(
        0.6, "Least such similarity, as a share of the motif's median", minimum=0, maximum=2
    )


@dataclass(frozen=True)
class PolishParams:
    polish_rounds: int = param(
        2, "Times that each seqlet may move to its best motif", minimum=0, maximum=20
    )


def polish(
    motifs: MotifSet,
    metaclusters: Metaclusters,
    params: PolishParams,
    fit: FitParams,
    align: AlignParams,
) -> MotifSet:
    seqlets = {group.activity: group.sites for group in metaclusters.groups}

    def improve(members: list[Motif]) -> list[Motif]:
        activity = members[0].activity
        for _ in range(params.polish_rounds):
            members = [motif for motif in members if motif.n_sites >= _FEWEST_SITES]
            shares = share_out(seqlets[activity], members, fit, align)
            members = [Motif._of_sites(distinct(sites), activity) for sites in shares if sites]
        return members

    return motifs._with(m for group in map_steps(improve, by_metacluster(motifs)) for m in group)


def share_out(
    seqlets: Sites, motifs: Sequence[Motif], fit: FitParams, align: AlignParams
) -> list[Sites]:
    """For each motif, the seqlets that fit it best and well enough, in its frame."""
    if not motifs:
        return []
    activity, width = motifs[0].activity, motifs[0].width
    margin = (width - seqlets.width) // 2

    def describe(motif: Motif) -> tuple[Matrices, float]:
        middle = motif._sites._moved(margin, seqlets.width)
        template = Matrices.of_sites(middle._sample(1000))
        typical = np.median(
            match_templates(middle._sample(100), [template], activity, align).similarity
        )
        return template, max(fit.min_similarity, fit.min_fit * float(typical))

    templates, needed = zip(*map_items(describe, motifs), strict=True)
    parts = [[motif._sites[:0]] for motif in motifs]
    for first in range(0, len(seqlets), _BLOCK):
        block = seqlets[first : first + _BLOCK]
        matches = match_templates(block, templates, activity, align)
        best = matches.similarity.argmax(1)
        joins = matches.similarity.max(1) > np.array(needed)[best]
        framed = placed(block, matches, best)._moved(-margin, width)
        for index, part in enumerate(parts):
            part.append(framed[joins & (best == index)])
    return [Sites._join(part) for part in parts]
