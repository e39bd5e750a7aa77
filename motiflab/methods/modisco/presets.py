"""The settings by which the paper differs from the defaults. docs/tf-modisco.md gives reasons."""

from typing import Any

PAPER: dict[str, Any] = {
    "window": 21,
    "flank": 10,
    "min_passing": 0.0,
    "min_seqlets": 500,
    "recentre": False,
    "min_metacluster": 100,
    "sample_seqlets": 20_000,
    "neighbours": 500,
    "word_mismatches": 2,
    "word_power": 1,
    "sketch_size": 8192,
    "sure_affinity": 1.0,
    "clustering": "louvain",
    "resolution": 1.0,
    "narrow_rounds": False,
    "round_sites": 20_000,
    "polish_rounds": 0,
    "merge_correlation": 0.84,
    "veto_correlation": 0.75,
    "merge_variants": False,
    "merge_density": True,
    "min_sites": 30,
    "min_bits": 0.0,
    "min_fit": 0.0,
    "recruit": False,
    "final_flank": 10,
}
