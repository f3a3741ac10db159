"""Keeps a patient's name, on the line above a table, from becoming the labels of its columns."""

import re
from collections.abc import Collection, Sequence

from ecgfast.io.labels import is_generic, is_plain_label, names_ecg, plain
from ecgfast.io.table.titles import Role, Title, is_unit

_MOST_NAME_PARTS = 3
# A short code, or a word and a number: "A", "CS 1-2", "sensor_2". An identifier has more digits.
_CODE = re.compile(r"[A-Z]|[^\W\d_]+(?:[ _-]?\d\d?(?!\d))+[a-z]?")


def without_names(
    titles: Sequence[Title],
    times: Collection[int],
    asked_for: Collection[object],
    heading: Sequence[str],
) -> list[Title]:
    """`titles`, less those that may be a name. `heading` has the worded lines above the rows.

    A line is one of titles beyond doubt if it gives a unit itself, if it is right about one of the
    columns at `times`, or if it has a label that the user `asked_for`.
    """
    labels = [title.label for title in titles if title.label]
    wanted = {plain(lead) for lead in asked_for if isinstance(lead, str)}
    if (
        any(is_unit(unit) and label and label in heading[-1] for label, unit in titles)
        or any(titles[at].role is not Role.SIGNAL or not titles[at].label for at in times)
        or wanted.intersection(map(plain, labels))
        or all(map(names_ecg, labels))
    ):
        return [*titles]
    is_short = len(labels) <= _MOST_NAME_PARTS
    doubtful = [label for label in labels if _may_be_name(label, len(heading) > 1 and is_short)]
    # Beside a surname, "Mark" and "Art" are given names, unless another title is clearly a lead's.
    has_lead = any(names_ecg(label) or is_generic(label) for label in {*labels} - {*doubtful})
    dropped = doubtful if has_lead or not doubtful or not is_short else labels
    return [Title("", title.unit) if title.label in dropped else title for title in titles]


def _may_be_name(label: str, also_in_lower_case: bool) -> bool:
    if is_generic(label) or _CODE.fullmatch(label) or all(map(is_plain_label, label.split())):
        return False
    return also_in_lower_case or not re.fullmatch(r"[a-z_]+", label)
