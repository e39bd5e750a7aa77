"""Section 4.6: cluster the realigned, widened seqlets again."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from motiflab.core.motif import Motif
from motiflab.core.motifset import MotifSet
from motiflab.core.params import Seed, param
from motiflab.core.similarity.features import AlignParams
from motiflab.core.similarity.words import WordParams
from motiflab.core.sites import Sites
from motiflab.core.threads import map_steps
from motiflab.methods.modisco.affinities import find_neighbours, refine_affinities
from motiflab.methods.modisco.aggregation import aggregate_clusters
from motiflab.methods.modisco.boundaries import BoundaryParams, edit_boundaries, filter_signs
from motiflab.methods.modisco.clustering import (
    ClusterParams,
    DensityParams,
    adapt_density,
    find_clusters,
)
from motiflab.methods.modisco.metaclusters import Group
from motiflab.methods.modisco.seqlets import CentreParams


@dataclass(frozen=True)
class RoundParams:
    rounds: int = param(2, "Rounds of clustering, the first included", minimum=1, maximum=5)
    narrow_rounds: bool = param(True, "Leave out the motifs' flanks in later rounds")
    round_sites: int = param(
        100, "Most seqlets that a motif sends into a later round; the rest rejoin after", minimum=2
    )


def by_metacluster(motifs: MotifSet) -> list[list[Motif]]:
    groups: dict[tuple[int, ...], list[Motif]] = {}
    for motif in motifs:
        groups.setdefault(motif.activity, []).append(motif)
    return list(groups.values())


def recluster(
    motifs: MotifSet,
    params: RoundParams,
    words: WordParams,
    align: AlignParams,
    density: DensityParams,
    clustering: ClusterParams,
    boundaries: BoundaryParams,
    centring: CentreParams,
    seed: Seed,
) -> MotifSet:
    """Repeat sections 4.1 to 4.5 on the sites of the motifs, without the noise filter."""
    pool = motifs._pool
    assert pool is not None

    def regroup(motifs: MotifSet) -> tuple[Group, ...]:
        groups = []
        for members in by_metacluster(motifs):
            sites = Sites._join([motif._sites._sample(params.round_sites) for motif in members])
            sites = sites._resized(pool.width) if params.narrow_rounds else sites
            groups.append(Group(members[0].activity, sites[np.argsort(sites.ids)]))
        return tuple(groups)

    one_round = [
        lambda motifs: find_neighbours(regroup(motifs), words, align, seed),
        lambda neighbours: refine_affinities(neighbours, align),
        lambda affinities: adapt_density(affinities, None, density),
        lambda graphs: find_clusters(graphs, clustering, seed),
        lambda clusters: aggregate_clusters(clusters, pool, align),
        lambda aggregates: filter_signs(edit_boundaries(aggregates, boundaries, centring)),
    ]
    latest: list[Any] = [motifs]
    map_steps(lambda step: latest.append(step(latest.pop())), one_round * (params.rounds - 1))
    return latest[0]
