"""From components to motifs: tested on held-out sequences, flagged, and given sites."""

from dataclasses import dataclass, replace

import numpy as np

from motiflab.core.motif import Motif
from motiflab.core.motifset import MotifSet
from motiflab.core.params import param
from motiflab.core.pwm import PWM
from motiflab.core.regions import Regions
from motiflab.core.scoring import region_scores
from motiflab.core.site_calling import SiteParams, call_sites, with_sites
from motiflab.core.statistics import PARTIAL_FPR, Curve
from motiflab.core.threads import map_steps
from motiflab.core.training import Training
from motiflab.methods.mixture.model import normalised
from motiflab.methods.mixture.posterior import MixturePosterior
from motiflab.methods.mixture.search import component_name

LOW_COMPLEXITY = "low complexity"

_COMMON_GAP = 0.15
_LEAST_BITS = 5.0
_REPETITIVE = 0.7
_FEW_HELD_OUT = 50


@dataclass(frozen=True)
class MixtureRankParams:
    component_p_value: float = param(
        0.05,
        "Largest held-out p-value of a component that is kept as a motif; 1 keeps all",
        minimum=0,
        maximum=1,
    )


def is_low_complexity(ppm: np.ndarray) -> bool:
    """Whether a matrix is little more than a base composition, or repeats one to three bases."""
    bits = 2 + (ppm * np.log2(np.maximum(ppm, 1e-12))).sum(1)
    if np.sort(bits)[-8:].sum() < _LEAST_BITS:
        return True
    centred = ppm - 0.25
    for period in range(1, min(len(ppm) // 3, 3) + 1):
        early, late = centred[:-period], centred[period:]
        if (early * late).sum() >= _REPETITIVE * np.linalg.norm(early) * np.linalg.norm(late):
            return True
    return False


def matrices_of(posterior: MixturePosterior) -> list[tuple[int, Motif]]:
    """A motif for each component, or for each common length of its gap, after its number."""
    model, motifs = posterior._model, []
    for index, (part, sites) in enumerate(zip(model.components, posterior._sites, strict=True)):
        gaps = normalised(part.gaps)
        for gap in np.flatnonzero(gaps >= min(_COMMON_GAP, gaps.max())).tolist():
            name = component_name(index) + f"_gap{gap}" * (part.gap_at > 0)
            ppm = part.spaced(part.ppm, gap, model.composition)
            motif = Motif._of_matrix(name, ppm, max(sites * gaps[gap], 1), posterior._rna)
            tags = (LOW_COMPLEXITY,) * is_low_complexity(part.ppm)
            motifs.append((index, replace(motif, tags=tags)))
    return motifs


def rank_motifs(
    posterior: MixturePosterior,
    training: Training,
    regions: Regions | None,
    params: MixtureRankParams,
    site_params: SiteParams,
    revcomp: bool,
) -> MotifSet:
    """The best motif first and those of low complexity last. Without regions, by their sites."""
    motifs = [motif for _, motif in matrices_of(posterior)]
    if regions is None:
        return MotifSet(tuple(sorted(motifs, key=lambda m: (bool(m.tags), -m.n_sites))))
    tested = training.held_out, training.held_out_controls
    if min(map(len, tested)) < _FEW_HELD_OUT:  # too few to show anything
        tested = training.regions, training.controls

    def judge(motif: Motif) -> tuple[float, float]:
        curve = Curve.of(*(region_scores(PWM.of(motif), part, revcomp) for part in tested))
        return curve.fisher()[0], curve.auroc(PARTIAL_FPR)

    judged = zip(motifs, map_steps(judge, motifs), strict=True)
    passed = [(m, log_p, area) for m, (log_p, area) in judged if 10**log_p <= params.component_p_value]
    kept = [row[0] for row in sorted(passed, key=lambda row: (bool(row[0].tags), -row[2], row[1]))]
    sites = []
    for model in map(PWM.of, kept):
        # A short motif's best word may be commoner than the p-value allows.
        p_value = max(site_params.site_p_value, 1.5 * 0.25**model.width)
        sites.append(call_sites(model, regions, model._threshold(p_value), revcomp))
    dropped = len(motifs) - len(kept)
    note = f"{dropped} not enriched over {training.description}" * (dropped > 0)
    return replace(with_sites(kept, sites, regions), _note=note)
