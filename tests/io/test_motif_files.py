import re

import numpy as np
import pytest
from Bio import motifs as biopython

import motiflab as ml
from tests.io.saved_forms import FORMS

COUNTS = np.array([[16, 2, 1, 1], [0, 20, 0, 0], [5, 5, 4, 6], [1, 0, 18, 1], [2, 3, 0, 15]])
PPM = COUNTS / 20


def lines(matrix, prefixes=("",) * 5, suffix=""):
    return "".join(
        f"{p}{chr(9).join(map(str, row))}{suffix}\n"
        for p, row in zip(prefixes, matrix, strict=False)
    )


NUMBERED = [f"{number:02}\t" for number in range(1, 6)]
SAMPLES = {
    "meme": "MEME version 4\n\nMOTIF Abc\nletter-probability matrix: alength= 4 w= 5 nsites= 20\n"
    + lines(PPM),
    "jaspar": ">Abc\n" + lines(COUNTS.T, [f"{base} [ " for base in "ACGT"], " ]"),
    "pfm": lines(COUNTS.T),
    "transfac": "ID  Abc\nXX\nP0\tA\tC\tG\tT\n" + lines(COUNTS, NUMBERED, "\tN") + "XX\n//\n",
    "homer": ">ACNGT\tAbc\t4.5\t-12.5\t0\tT:20.0(2.00%)\n" + lines(PPM),
    "cisbp": "TF Name\tAbc\nPos\tA\tC\tG\tT\n" + lines(PPM, NUMBERED),
    "hocomoco": ">Abc\n" + lines(COUNTS.astype(float)),
    "log-odds": ">Abc\n" + lines(np.log(np.maximum(4 * PPM, 1e-9)).round(6)),
    "uniprobe": "Abc\n" + lines(PPM.T[::-1], [f"{base}:\t" for base in "TGCA"]),
}
NUMBER_FORMS = {
    "decimal commas": lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text).encode(),
    "lower case": lambda text: text.lower().encode(),
}


@pytest.mark.parametrize("form", FORMS | NUMBER_FORMS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_format_however_it_was_saved(tmp_path, kind, form):
    (tmp_path / "Abc.txt").write_bytes((FORMS | NUMBER_FORMS)[form](SAMPLES[kind]))
    (motif,) = ml.read_motifs(tmp_path / "Abc.txt")
    assert motif.ppm == pytest.approx(PPM, abs=1e-5) and motif.n_sites == 20
    assert motif.name.lower() == "abc" or (kind, form) == ("pfm", "windows comment")


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_motif_listed_twice_is_two_motifs_and_exports_under_two_names(tmp_path, kind):
    (tmp_path / "a").write_text(f"{SAMPLES[kind]}\n{SAMPLES[kind]}")
    motifs = ml.read_motifs(tmp_path / "a")
    again = ml.read_motifs(ml.write_motifs(motifs, tmp_path / "a.meme"))
    assert len(set(motifs.ids)) == len({motif.name for motif in again}) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Dear diary,\nno motifs today.\n", "no motif in a known format"),
        (SAMPLES["meme"].rsplit("\n", 2)[0], "w= 5 and has 4"),
        (SAMPLES["meme"].replace("0.8", "nan"), "no matrix"),
        (SAMPLES["jaspar"].replace("\t15", ""), "different numbers"),
        (SAMPLES["jaspar"].replace("G [", "A ["), "not for the four bases"),
        (SAMPLES["homer"].replace("0.9", "O.9"), "line 5"),
        (SAMPLES["homer"] + ">next\n", "'next'.*no matrix"),
        (">a\n" + "1,234\t2,345\t1,000\t9,999\n" * 5, "decimals or thousands"),
        (">a\n0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", "rows or its columns"),
        (SAMPLES["hocomoco"].replace("16.0", "n/a"), "line 2: expected a row of numbers"),
        ("Pos A C G\n" + lines(PPM[:, :3], NUMBERED), "only three columns"),
        (">a\nACGTAC\n>b\nACG\n", "read_regions"),
        ("<MEME><motif>", "not well-formed"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(ml.InputError, match=message):
        ml.read_motifs(tmp_path / "a")


@pytest.mark.parametrize(
    ("suffix", "dialect"),
    [
        ("meme", "minimal"),
        ("jaspar", "jaspar"),
        ("transfac", "transfac"),
        ("homer", "pfm-four-columns"),
    ],
)
def test_we_and_biopython_read_what_we_write(session, tmp_path, suffix, dialect):
    for motif in session.motifs[:2]:
        session.rename(motif, "same name")
    path = session.export(tmp_path / f"a.{suffix}")
    with path.open() as file:
        theirs = list(biopython.parse(file, dialect))
    ours = ml.read_motifs(path)
    assert len({motif.name for motif in ours}) == 4
    for written, our, their in zip(session.motifs, ours, theirs, strict=True):
        assert (
            our.ppm == pytest.approx(written.trimmed().ppm, abs=0.004)
            and our.n_sites == written.n_sites
        )
        assert pytest.approx(our.ppm, abs=0.01) == np.array([their.pwm[base] for base in "ACGT"]).T


@pytest.mark.parametrize(
    ("name", "dialect"),
    [
        ("biopython/Arnt.sites", "sites"),
        ("biopython/MA0056.1.transfac", "transfac"),
        ("biopython/transfac.dat", "transfac"),
        ("biopython/REB1.pfm", "pfm"),
        ("biopython/SRF.pfm", "pfm"),
        ("biopython/clusterbuster.pfm", "clusterbuster"),
        ("biopython/fourcolumns.pfm", "pfm-four-columns"),
        ("biopython/fourrows.pfm", "pfm-four-rows"),
        ("biopython/meme.INO_up800.classic.oops.xml", "meme"),
        ("biopython/minimal_test.meme", "minimal"),
        ("biopython/minimal_test_rna.meme", "minimal"),
        ("gimme/example.pfm", "pfm-four-columns"),
        ("gimme/test.jaspar", "jaspar"),
        ("hocomoco/NANOG.H12CORE.1.P.B.pcm", "jaspar"),
        ("hocomoco/SOX2.H12CORE.0.P.B_hocomoco.pcm", "jaspar"),
        ("homer/homerMotifs.all.motifs", "pfm-four-columns"),
        ("universalmotif/homer.txt", "pfm-four-columns"),
        ("universalmotif/jaspar.txt", "jaspar"),
        ("universalmotif/transfac.txt", "transfac"),
        ("universalmotif/meme_minimal.txt", "minimal"),
    ],
)
def test_real_files_have_the_values_that_biopython_reads(shared, name, dialect):
    with (shared / "formats" / name).open() as file:
        theirs = list(biopython.parse(file, dialect, strict=False))
    for our, their in zip(ml.read_motifs(shared / "formats" / name), theirs, strict=True):
        assert (
            pytest.approx(our.ppm, abs=0.06 if dialect == "minimal" else 1e-4)
            == np.array([their.pwm[base] for base in sorted(their.alphabet)]).T
        )


@pytest.mark.parametrize(
    ("name", "first", "row"),
    [
        ("universalmotif/cisbp.txt", "M2364_1.02 ANT", [0.1765, 0.1176, 0.3529, 0.3529]),
        ("universalmotif/dreme.txt", "DGCARC", [0.4249, 0, 0.3070, 0.2681]),
        ("universalmotif/hocomoco.txt", "motif1", [0.2964, 0.2431, 0.1487, 0.3118]),
        ("universalmotif/meme_full.txt", "1", [0.64, 0.16, 0.2, 0]),
        ("universalmotif/uniprobe_minimal.txt", "Arid3a_primary", [0.1796, 0.2666, 0.3828, 0.1709]),
        ("dwt/CEBPB.wm", "CEBPB", [0.1206, 0.0804, 0.0699, 0.7291]),
    ],
)
def test_real_files_that_biopython_cannot_read(shared, name, first, row):
    motif = ml.read_motifs(shared / "formats" / name)[0]
    assert motif.name == first and motif.ppm[0] == pytest.approx(row, abs=1e-3)
