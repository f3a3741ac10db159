"""One correction as an object of JSON, in the corrections file and from the review page."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ecgfast.corrections import edits as corrections
from ecgfast.corrections import notes
from ecgfast.errors import ArgumentError

Action = corrections.Correction | notes.Note

# These names and those of the classes' fields are stored, so none may change.
ACTIONS: dict[str, type[Any]] = {
    "relabel": corrections.Relabel,
    "add_beat": corrections.AddBeat,
    "move_beat": corrections.MoveBeat,
    "delete_beats": corrections.DeleteBeats,
    "delete_between": corrections.DeleteBetween,
    "mark_stretch": corrections.MarkStretch,
    "mark_episode": corrections.MarkEpisode,
    "confirm_beats": corrections.ConfirmBeats,
    "split_family": corrections.SplitFamily,
    "move_mark": corrections.MoveMark,
    "accept": notes.Accept,
    "add_symptom": notes.AddSymptom,
    "add_strip": notes.AddStrip,
    "omit_strip": notes.OmitStrip,
    "sign": notes.Sign,
    "approve": notes.Approve,
}
_LATEST_S = 1e9  # 30 years
_EXPECTED = {float: "a time in seconds", bool: "true or false", str: "text"}


def as_object(action: Action) -> dict[str, Any]:
    """The inverse of `as_action`."""
    name = next(name for name, kind in ACTIONS.items() if isinstance(action, kind))
    return {"action": name, **vars(action)}


def as_action(stored: Mapping[str, Any]) -> Action:
    """The correction that an object describes. Fields that it does not need are passed over."""
    name = stored.get("action")
    if not isinstance(name, str) or name not in ACTIONS:
        raise ArgumentError(f"action must be one of {', '.join(ACTIONS)}, not {name!r:.40}")
    kind = ACTIONS[name]
    action: Action = kind(*(_checked(it.name, stored.get(it.name), it.type) for it in fields(kind)))
    return action


def as_times(value: object, name: str) -> tuple[float, ...]:
    """`value` if it is a list of one or more times."""
    if not (isinstance(value, list) and value and _are_times(value)):
        raise ArgumentError(f"{name} must be a list of times in seconds, not {value!r:.40}")
    return tuple(value)


def _checked(name: str, value: object, kind: Any) -> Any:
    if kind not in _EXPECTED:
        return as_times(value, name)
    if not (_are_times([value]) if kind is float else isinstance(value, kind)):
        raise ArgumentError(f"{name} must be {_EXPECTED[kind]}, not {value!r:.40}")
    return value


def _are_times(values: list[Any]) -> bool:
    are_numbers = set(map(type, values)) <= {int, float}
    return are_numbers and all(map(_LATEST_S.__gt__, map(abs, values)))  # NaN is not less
