from . import aztec as aztec
from . import beats as beats
from . import classes as classes
from . import cleaning as cleaning
from . import codec as codec
from . import css as css
from . import formats as formats
from . import likeness as likeness
from . import lot as lot
from . import median_beats as median_beats
from . import metrics as metrics
from . import quality as quality
from . import rhythm as rhythm
from . import syntactic as syntactic
from . import timing as timing
from . import unusable as unusable
from . import waves as waves

VERSION: str

__all__ = [
    "VERSION",
    "aztec",
    "beats",
    "classes",
    "cleaning",
    "codec",
    "css",
    "force_simd_level",
    "formats",
    "likeness",
    "lot",
    "median_beats",
    "metrics",
    "quality",
    "rhythm",
    "simd_levels",
    "syntactic",
    "timing",
    "unusable",
    "waves",
]

def simd_levels() -> list[str]: ...
def force_simd_level(name: str) -> None: ...
