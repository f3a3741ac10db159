"""What a beat's label implies, and what its rhythm makes of the classifier's."""

from dataclasses import replace

from ecgfast import _core
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Integers


def following_rhythm(seen: Observations) -> Observations:
    """Gives each beat the label that follows from its `own_label`, its rhythm and the noise.

    A beat without one has a person's label, which stays.
    """
    return replace(seen, beats=seen.beats | _core.labels.following_rhythm(seen))


def relabelled(seen: Observations, rows: Integers, label: str) -> Observations:
    """The flags of `rows` change with their label."""
    return replace(seen, beats=seen.beats | _core.labels.relabelled(seen, rows.tolist(), label))


def with_escapes(seen: Observations) -> Observations:
    """Marks the ectopic beats that come because no other did."""
    return replace(seen, beats=seen.beats | _core.labels.with_escapes(seen))
