"""Times the other scanners, in their own environment, on input that is already encoded."""

import json
import sys
import time
from collections.abc import Callable

import lightmotif
import memelite
import MOODS.scan
import numpy as np


def best_of(runs: int, count_matches: Callable[[], int]) -> tuple[float, int]:
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        count = count_matches()
        seconds.append(time.perf_counter() - began)
    return min(seconds), count


def main() -> None:
    task = json.load(sys.stdin)
    sequence, threshold = task["sequence"], task["threshold"] - 1e-4
    weights = (np.array(task["steps"]) + task["floor"] / len(task["steps"])).T / 1000
    strands = weights, weights[::-1, ::-1]

    striped = lightmotif.stripe(sequence)
    matrices = [
        lightmotif.ScoringMatrix(dict(zip("ACGT", w.tolist(), strict=True))) for w in strands
    ]
    scanner = MOODS.scan.Scanner(7)
    scanner.set_motifs([w.tolist() for w in strands], [0.25] * 4, [threshold] * 2)
    codes = np.searchsorted(list(b"ACGT"), np.frombuffer(sequence.encode(), np.uint8))
    one_hot, motifs = np.eye(4, dtype=np.int8)[codes].T[None].copy(), {"m": np.array(task["ppm"]).T}
    programs = {
        "lightmotif": lambda: sum(
            len(list(lightmotif.scan(m, striped, threshold=threshold))) for m in matrices
        ),
        "MOODS": lambda: sum(map(len, scanner.scan(sequence))),
        "memelite": lambda: len(memelite.fimo(motifs, one_hot, threshold=task["p_value"])[0]),
    }
    print(json.dumps({name: best_of(9, program) for name, program in programs.items()}))


if __name__ == "__main__":
    main()
