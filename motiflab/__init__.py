"""motiflab: a Jupyter-first lab for DNA motif discovery.

The names below, and their attributes without a leading underscore, are the public interface.
Modules inside the package are not.
"""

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

_Picture.renderer = _picture_svg

__all__ = [
    "DWT",
    "CancelledError",
    "DwtSession",
    "InputError",
    "ModiscoSession",
    "Motif",
    "MotifSet",
    "MotiflabError",
    "MotiflabWarning",
    "Regions",
    "Session",
    "Sites",
    "StoreError",
    "TooLargeError",
    "__version__",
    "attribute",
    "batch",
    "call_hits",
    "cluster",
    "compare",
    "demo_regions",
    "evaluate",
    "import_results",
    "open_session",
    "plot_logos",
    "read_dwt",
    "read_motifs",
    "read_regions",
    "refine_dwt",
    "scan",
    "variant_effects",
    "write_dwt",
    "write_motifs",
]
