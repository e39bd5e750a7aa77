"""Kill 50 processes at seeded moments of a run or of editing; print what each had acknowledged.

A program of its own, because forking is quick and is only safe before there are threads.
"""

import json
import os
import signal
import sys
import time
from itertools import count
from pathlib import Path

import numpy as np

import motiflab as ml
from tests.planting import plant


def work(path, regions, acknowledge, edits):
    session = ml.ModiscoSession(regions, path, n_jobs=1)
    for step in edits:
        first, second, *_ = session.motifs
        if step % 3 == 0:
            session.merge(first, second)
        elif step % 3 == 1:
            session.split(first, first.sites[::2])
        else:
            session.note(first, str(step))
        acknowledge()


def main(folder):
    regions, trials = plant(100).regions, {}
    for name in ("warm", "timed"):
        began = time.perf_counter()
        work(folder / name, regions, lambda: None, range(12))
        whole = time.perf_counter() - began
    for trial, share in enumerate(np.random.default_rng(0).permutation(50) / 40):
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            try:
                work(folder / str(trial), regions, lambda fd=writing: os.write(fd, b"."), count())
            finally:
                os._exit(1)
        time.sleep(share * whole)
        os.kill(child, signal.SIGKILL)
        assert os.WIFSIGNALED(os.waitpid(child, 0)[1]), "the child failed by itself"
        os.close(writing)
        with os.fdopen(reading) as pipe:
            trials[trial] = len(pipe.read())
    print(json.dumps(trials))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
