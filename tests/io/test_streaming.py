import gzip
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motiflab as ml
from motiflab.core.alphabet import decode
from motiflab.io import streaming
from tests.io.saved_forms import FORMS

FASTA = ">one first\nACGTACGGTCA\nttgacnnACGTAC\n>empty\n>two\n; a remark\n1 GGGTCA TGCATG\n"


def streamed(path):
    """Names and sequences, with pieces joined again."""
    records = []
    for block in streaming.read_blocks(path):
        for row, start in enumerate(block.regions.crop_start):
            if start:
                assert (records[-1][0], len(records[-1][1])) == (block.name(row), start)
            else:
                records.append([block.name(row), ""])
            records[-1][1] += block.regions.sequence(row)
    return [tuple(record) for record in records if record[1]]


def read_whole(path):
    regions = ml.read_regions(path)
    records = [(name, regions.sequence(row)) for row, name in enumerate(regions.names)]
    return [record for record in records if record[1]]


@pytest.mark.parametrize("size", [7, 2**22])
@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_same_sequences(form, size, tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "BLOCK_BYTES", size)
    (path := tmp_path / "a.fa").write_bytes(FORMS[form](FASTA))
    assert streamed(path) == [("one", "ACGTACGGTCATTGACNNACGTAC"), ("two", "GGGTCATGCATG")]


@given(
    st.lists(st.lists(st.text("ACGTacgtN \xa0", max_size=15), max_size=4), max_size=5),
    st.integers(1, 40),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, records, size, newline):
    monkeypatch.setattr(streaming, "BLOCK_BYTES", size)
    records = [*records, ["ACGTA"]]
    lines = [line for n, record in enumerate(records) for line in (f">s{n} a>b", *record)]
    (path := tmp_path / "a.fa").write_bytes(newline.join(lines).encode())
    assert streamed(path) == read_whole(path)
    tables = ml.KmerTable.count(path, 4), ml.KmerTable.count(ml.read_regions(path), 4)
    assert np.array_equal(tables[0].counts, tables[1].counts)


@pytest.mark.parametrize("text", ["@r\nACGUAC\n+\n>>IIII\n", "ACGUAC\n", ">r\nACGUAC"])
def test_fastq_bare_lines_and_rna(text, tmp_path):
    (path := tmp_path / "reads").write_text(text)
    table = ml.KmerTable.count(path, 6, revcomp=False)
    assert table.to_frame().iloc[0].tolist() == ["ACGUAC", 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b">a\nACGT\n>protein\nACDEFG\n", "'protein' has 'E' at base 4"),
        (b"", "empty"),
        (b"\n \n", "no sequences"),
        (b"@r\nACGT\n+\nII", "cut short"),
        (gzip.compress(b">a\n" + b"ACGT" * 1000, mtime=0)[:-12], "cut short"),
    ],
    ids=["protein", "empty", "blank", "fastq", "gzip"],
)
def test_a_bad_file_is_refused_with_the_cause(content, message, tmp_path):
    (path := tmp_path / "bad").write_bytes(content)
    with pytest.raises(ml.InputError, match=message):
        ml.KmerTable.count(path)


def test_one_long_line_is_counted_and_sampled_in_little_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "BLOCK_BYTES", 2**15)
    text = decode(np.random.default_rng(0).integers(4, size=6_000_000))
    (path := tmp_path / "chromosome.fa").write_text(f">chr1\n{text}\n")
    ml.KmerTable.count(path, 5)  # compiles
    tracemalloc.start()
    table = ml.KmerTable.count(path, 5)
    sample = streaming.sample_regions(path, 50_000, np.random.default_rng(0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000
    assert table.total == len(text) - 4
    assert 45_000 < len(sample.codes) <= 50_000
    assert sample.crop_start.min() < 1_000_000 and sample.crop_start.max() > 5_000_000
    for row, place in sample.to_frame().iterrows():
        assert (place["name"], text[place.start : place.end]) == ("chr1", sample.sequence(row))
    assert streaming.sample_regions(path, len(text), np.random.default_rng(0)) is None
