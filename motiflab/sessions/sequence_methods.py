"""The public names of the methods that TF-MoDISco does not need, which load on first use.

Importing this registers their sessions, for `open_session`, `batch` and `motiflab discover`.
"""

from motiflab.methods.kmac.ksm import KSM
from motiflab.methods.mixture.table import KmerTable
from motiflab.sessions.kmac import KmacSession
from motiflab.sessions.ksm_files import read_ksm, write_ksm
from motiflab.sessions.mixture import MixtureSession
from motiflab.sessions.regulatory import ReporterModel, allele_features, dna_shape
from motiflab.sessions.sparse import SparseSession

__all__ = [
    "KSM",
    "KmacSession",
    "KmerTable",
    "MixtureSession",
    "ReporterModel",
    "SparseSession",
    "allele_features",
    "dna_shape",
    "read_ksm",
    "write_ksm",
]
