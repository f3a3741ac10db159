from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns

__all__ = ["CERTAIN", "following_rhythm", "relabelled", "with_escapes"]

CERTAIN: int

def following_rhythm(seen: Observations) -> Columns: ...
def relabelled(seen: Observations, rows: list[int], label: str) -> Columns: ...
def with_escapes(seen: Observations) -> Columns: ...
