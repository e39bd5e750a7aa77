"""Expectation maximisation (section 5.2), with quasi-Newton steps between the plain ones.

Most windows that touch a motif look like background, so plain EM creeps. The expected counts also
give the gradient, from which L-BFGS learns how far to stretch the EM step. A step that would lower
the objective is not taken.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from motiflab.methods.mixture.expectation import Likelihood
from motiflab.methods.mixture.model import Evidence, MixtureModel
from motiflab.methods.mixture.parameters import Parameters

_MEMORY = 12
_LONGEST_STEP = 2.0  # in log odds
_PATIENCE = 4


@dataclass(frozen=True)
class Fit:
    """What an engine returns. `spread` has standard deviations where `model` has counts."""

    model: MixtureModel
    spread: MixtureModel
    trace: np.ndarray
    log_likelihood: float
    converged: bool


def dirichlet_fit(
    parameters: Parameters, counts: np.ndarray, trace: list[float], value: float, converged: bool
) -> Fit:
    mean = parameters.mean(counts)
    spread = np.sqrt(mean * (1 - mean) / (parameters.totals(counts) + 1)) * parameters.free
    return Fit(
        parameters.model(counts), parameters.model(spread), np.array(trace), value, converged
    )


def has_settled(trace: list[float], tolerance: float) -> bool:
    return len(trace) > _PATIENCE and trace[-1] - trace[-1 - _PATIENCE] < tolerance


def run_em(model: MixtureModel, evidence: Evidence, iterations: int, tolerance: float) -> Fit:
    """Raise the log-likelihood plus the prior's pseudocounts, which is what the trace holds."""
    likelihood = Likelihood(model, evidence)
    parameters = likelihood.parameters
    prior = parameters.prior * parameters.free

    def visit(logits: np.ndarray) -> tuple[float, float, np.ndarray, np.ndarray, np.ndarray]:
        chances = parameters.mean(np.exp(logits))
        value, counts = likelihood.expect(chances)
        slope = (counts - chances * parameters.totals(counts)) * parameters.free
        return value + float(prior @ np.log(chances)), value, np.log(chances), counts, slope

    objective, value, logits, counts, slope = visit(np.log(parameters.mean(parameters.start)))
    trace = [objective]
    memory: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_MEMORY)
    while len(trace) <= iterations and not has_settled(trace, tolerance):
        plain = (np.log(parameters.mean(counts)) - logits) * parameters.free
        # The diagonal metric under which the gradient is exactly the EM step.
        metric = np.divide(plain, slope, out=1 / counts, where=np.abs(plain) > 1e-6)
        stretched = _stretch(slope, metric * parameters.free, memory)
        stretched *= min(1, _LONGEST_STEP / max(np.abs(stretched).max(), 1e-300))
        for step in (stretched, stretched / 4, plain) if memory else (plain,):
            if (found := visit(logits + step))[0] >= objective:
                break
        if step is plain:
            memory.clear()
        if step @ (change := slope - found[-1]) > 0:
            memory.append((step, change))
        objective, value, logits, counts, slope = found
        trace.append(objective)
    return dirichlet_fit(parameters, counts, trace, value, has_settled(trace, tolerance))


def _stretch(
    slope: np.ndarray, metric: np.ndarray, memory: deque[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """The two-loop recursion of L-BFGS."""
    direction, factors = slope.copy(), []
    for step, change in reversed(memory):
        factors.append(step @ direction / (step @ change))
        direction -= factors[-1] * change
    direction *= metric
    if memory:
        step, change = memory[-1]
        direction *= step @ change / (change @ (metric * change))
    for (step, change), factor in zip(memory, reversed(factors), strict=True):
        direction += step * (factor - change @ direction / (step @ change))
    return direction
