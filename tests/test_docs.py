"""The manual's snippets run, and its links lead somewhere."""

import gzip
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import motiflab as ml
from motiflab.cli.main import run
from tests.analysis.test_reporter import assay
from tests.analysis.test_shape import TEXT as PENTAMERS
from tests.planting import plant

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
NEEDS_MORE = ("HOST", "--scheduler", "motiflab lab")  # other tests start clusters and servers


@pytest.fixture(scope="module")
def user_files(tmp_path_factory):
    """The files that the snippets name."""
    folder, data = tmp_path_factory.mktemp("user"), plant()
    for prefix in ("", "heart."):
        np.savez(folder / f"{prefix}ohe.npz", data.one_hot)
        np.savez(folder / f"{prefix}hyp.npz", data.scores)
    (folder / "samples.tsv").write_text("name\tsequences\tscores\nheart\tohe.npz\thyp.npz\n")
    session = ml.ModiscoSession(data.regions)
    for name in ("heart.h5", "known.meme"):
        session.export(folder / name)
    rng = np.random.default_rng(0)

    def bases(n):
        return "".join(rng.choice(list("ACGT"), n))

    gapped = [f"TGACCTGA{bases(rng.integers(2, 6))}CCGGAAGT" for _ in range(600)]
    peaks = [bases(at) + site + bases(70 - at) for site in gapped for at in [rng.integers(70)]]
    (folder / "peaks.fa").write_text("".join(f">{i}\n{text}\n" for i, text in enumerate(peaks)))
    (folder / "pentamers.tsv").write_text(PENTAMERS)
    for name, texts in {"round3": peaks, "round0": [bases(90) for _ in peaks]}.items():
        reads = "".join(f"@read\n{text}\n+\n{'I' * len(text)}\n" for text in texts)
        (folder / f"{name}.fastq.gz").write_bytes(gzip.compress(reads.encode()))
    (folder / "a.fa.gz").write_bytes(gzip.compress((folder / "peaks.fa").read_bytes()))
    ml.KmerTable.count(peaks).save(folder / "b.npz")
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem
)
def test_the_snippets_run(page, user_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(user_files, tmp_path / "work"))
    names = {"ml": ml, "session": ml.ModiscoSession(plant().regions)}
    names |= {"motifs": names["session"].motifs, "others": assay(6, 2)[0]}
    names |= zip(["variants", "ref_activity", "alt_activity", "differs"], assay(90, 1), strict=True)
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.splitlines():
            if line.startswith("motiflab ") and not any(word in line for word in NEEDS_MORE):
                assert run(shlex.split(line, comments=True)[1:]) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles]
