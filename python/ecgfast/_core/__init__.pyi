from . import analyzer as analyzer
from . import aztec as aztec
from . import beats as beats
from . import classes as classes
from . import codec as codec
from . import css as css
from . import figures as figures
from . import formats as formats
from . import frontend as frontend
from . import labels as labels
from . import likeness as likeness
from . import lot as lot
from . import metrics as metrics
from . import quality as quality
from . import rhythm as rhythm
from . import syntactic as syntactic
from . import tables as tables
from . import waves as waves

VERSION: str

__all__ = [
    "VERSION",
    "analyzer",
    "aztec",
    "beats",
    "classes",
    "codec",
    "css",
    "figures",
    "force_simd_level",
    "formats",
    "frontend",
    "labels",
    "likeness",
    "lot",
    "metrics",
    "quality",
    "rhythm",
    "simd_levels",
    "syntactic",
    "tables",
    "waves",
]

def simd_levels() -> list[str]: ...
def force_simd_level(name: str) -> None: ...
