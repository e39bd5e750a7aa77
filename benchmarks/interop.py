"""Other tools on our result file: Fi-NeMo calls hits from it, and modisco-lite reports on it."""

import pandas as pd

import motiflab as ml
from benchmarks.common import WORK, main, peer, planted, run


def peers() -> None:
    folder, out = planted(300), WORK / "interop"
    session = ml.ModiscoSession(ml.read_regions(folder / "ohe.npz", folder / "hyp.npz"))
    session.trim(session.motifs[1])  # a curated result has motifs of several widths
    result = session.export(out / "result.h5")
    print(f"{len(session.motifs)} motifs with {sum(m.n_sites for m in session.motifs)} sites")

    run(peer("modisco"), "report", "-i", result, "-o", out / "modisco")
    print(
        f"modisco-lite wrote {(out / 'modisco' / 'report.html').stat().st_size:,} bytes of report"
    )

    finemo, regions = peer("finemo"), out / "regions.npz"
    arrays = "-s", folder / "ohe.npz", "-a", folder / "hyp.npz"
    run(finemo, "extract-regions-modisco-fmt", *arrays, "-o", regions, "-w", 400)
    run(finemo, "call-hits", "-r", regions, "-m", result, "-o", out / "finemo")
    hits = pd.read_csv(out / "finemo" / "hits.tsv", sep="\t")
    print(f"Fi-NeMo called {len(hits):,} hits of {hits['motif_name'].nunique()} motifs")


if __name__ == "__main__":
    main(__doc__, [peers])
