"""motiflab: a Jupyter-first lab for DNA motif discovery.

The names below, and their attributes without a leading underscore, are the public interface.
Modules inside the package are not.
"""

import typing as _typing

from motiflab.core.cluster import cluster
from motiflab.core.errors import (
    CancelledError,
    InputError,
    MotiflabError,
    MotiflabWarning,
    StoreError,
    TooLargeError,
)
from motiflab.core.motif import Motif
from motiflab.core.motifset import MotifSet
from motiflab.core.regions import Regions
from motiflab.core.results import Picture as _Picture
from motiflab.core.sites import Sites
from motiflab.core.version import VERSION as __version__
from motiflab.io.demo import demo_regions
from motiflab.io.motifs import read_motifs, write_motifs
from motiflab.io.regions import read_regions
from motiflab.methods.dwt.model import DWT
from motiflab.plots.charts import picture_svg as _picture_svg
from motiflab.plots.figures import plot_logos
from motiflab.sessions.batches import batch
from motiflab.sessions.comparison import compare
from motiflab.sessions.dwt import DwtSession, read_dwt, refine_dwt, write_dwt
from motiflab.sessions.imported import import_results
from motiflab.sessions.modisco import ModiscoSession
from motiflab.sessions.opening import open_session
from motiflab.sessions.session import Session
from motiflab.sessions.standalone import attribute, call_hits, evaluate, scan, variant_effects

if _typing.TYPE_CHECKING:
    from motiflab.sessions.sequence_methods import (
        KSM,
        KmacSession,
        KmerTable,
        MixtureSession,
        ReporterModel,
        SparseSession,
        allele_features,
        dna_shape,
        read_ksm,
        write_ksm,
    )

_Picture.renderer = _picture_svg

__all__ = [
    "DWT",
    "KSM",
    "CancelledError",
    "DwtSession",
    "InputError",
    "KmacSession",
    "KmerTable",
    "MixtureSession",
    "ModiscoSession",
    "Motif",
    "MotifSet",
    "MotiflabError",
    "MotiflabWarning",
    "Regions",
    "ReporterModel",
    "Session",
    "Sites",
    "SparseSession",
    "StoreError",
    "TooLargeError",
    "__version__",
    "allele_features",
    "attribute",
    "batch",
    "call_hits",
    "cluster",
    "compare",
    "demo_regions",
    "dna_shape",
    "evaluate",
    "import_results",
    "open_session",
    "plot_logos",
    "read_dwt",
    "read_ksm",
    "read_motifs",
    "read_regions",
    "refine_dwt",
    "scan",
    "variant_effects",
    "write_dwt",
    "write_ksm",
    "write_motifs",
]


def __getattr__(name: str) -> _typing.Any:
    if name not in __all__:
        raise AttributeError(f"module 'motiflab' has no attribute {name!r}")
    from motiflab.sessions import sequence_methods

    return getattr(sequence_methods, name)


def __dir__() -> list[str]:
    return __all__
