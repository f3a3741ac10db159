"""Chooses the ECG among a recording's channels."""

import numbers
import re
from collections.abc import Iterable, Sequence

from ecgfast._shared.arguments import MAX_LEADS, MIN_FS_HZ
from ecgfast._shared.units import voltage_unit
from ecgfast.errors import ArgumentError, FormatError
from ecgfast.io.labels import LEAD_WORD, Kind, cap_electrodes, kind_of, names_heart, plain
from ecgfast.source import RecordedChannel, Source

Leads = str | int | Iterable[str | int]


def listed(leads: Leads) -> list[str | int]:
    """`leads` as a list, though it be one name or position."""
    return list(leads) if isinstance(leads, Iterable) and not isinstance(leads, str) else [leads]


def ecg_channels(source: Source) -> list[int]:
    """The positions of the ECG, as far as the format or the labels tell."""
    return list(find_ecg(source.channels) if source.ecg is None else source.ecg)


def possible_leads(channels: Sequence[RecordedChannel]) -> list[int]:
    """The positions of the channels whose labels and units do not rule out an ECG."""
    return [
        at
        for at, channel in enumerate(channels)
        if kind_of(channel.label) in (Kind.GENERIC, Kind.UNKNOWN) and _may_be_voltage(channel)
    ]


def choose(source: Source, leads: Leads | None) -> list[int]:
    """The positions of the channels that `leads` names, or else of the ECG channels."""
    if leads is None:
        chosen = ecg_channels(source)
        if not chosen:
            raise FormatError(
                source.doubt
                or "no channel looks like an ECG; name one with --leads (leads= in Python). "
                f"The channels are {_described(source.channels)}"
            )
    else:
        chosen = [position for lead in listed(leads) for position in _find(lead, source)]
        if not chosen:
            raise ArgumentError(f"leads is empty; the channels are {_described(source.channels)}")
    if len(chosen) > MAX_LEADS:
        raise FormatError(
            f"it has {len(chosen)} leads, and the limit is {MAX_LEADS}; choose some with --leads"
        )
    return chosen


def find_ecg(channels: Sequence[RecordedChannel]) -> list[int]:
    """The positions of the ECG channels; of the fastest, if they differ in rate."""
    kinds = [kind_of(channel.label) for channel in channels]
    for at in cap_electrodes([channel.label for channel in channels]):
        kinds[at] = Kind.BIOPOTENTIAL
    found = _named_leads(channels, kinds) + _axes(channels, kinds) or _nameless(channels, kinds)
    fastest = max((channels[at].fs for at in found), default=0)
    return sorted(at for at in found if channels[at].fs == fastest)


def _named_leads(channels: Sequence[RecordedChannel], kinds: Sequence[Kind]) -> list[int]:
    named = [at for at, kind in enumerate(kinds) if kind is Kind.ECG]
    # A label that says ECG in so many words counts even if the unit is one that we do not know.
    return [at for at in named if _may_be_voltage(channels[at])] or [
        at for at in named if names_heart(channels[at].label)
    ]


def _axes(channels: Sequence[RecordedChannel], kinds: Sequence[Kind]) -> list[int]:
    axes = (at for at, kind in enumerate(kinds) if kind is Kind.AXIS)
    return [at for at in axes if voltage_unit(channels[at].unit)]


def _nameless(channels: Sequence[RecordedChannel], kinds: Sequence[Kind]) -> list[int]:
    """The likeliest of the channels whose labels name nothing else."""
    if Kind.BIOPOTENTIAL in kinds:
        return []  # beside an EEG, such a channel could be anything
    possible = [
        at
        for at, channel in enumerate(channels)
        if kinds[at] is not Kind.OTHER
        and _may_be_voltage(channel)
        and (channel.fs >= MIN_FS_HZ or len(channels) == 1)
    ]
    voltages = [at for at in possible if channels[at].unit]
    generic = [at for at in possible if kinds[at] is Kind.GENERIC]
    return voltages or generic or (possible if len(possible) == 1 else [])


def _may_be_voltage(channel: RecordedChannel) -> bool:
    return not channel.unit or voltage_unit(channel.unit) is not None


def _find(lead: object, source: Source) -> list[int]:
    """The channels that `lead` names; several, if they share the name."""
    channels = source.channels
    if isinstance(lead, numbers.Integral) and not isinstance(lead, bool):
        if 0 <= int(lead) < len(channels):
            return [int(lead)]
    elif isinstance(lead, str):
        if lead in source.groups:
            return list(source.groups[lead])
        labels = [plain(channel.label) for channel in channels]
        with_units = [plain(f"{c.label} {c.unit}") for c in channels]
        short = [re.sub(rf"^(?:e[ck]g|{LEAD_WORD})[ _-]+", "", label) for label in labels]
        name = plain(lead)
        for names, wanted in (
            ([channel.label for channel in channels], lead),
            (labels, name),
            (with_units, plain(re.sub(r"[][()]", " ", name))),
            (short, name),
        ):
            if found := [position for position, other in enumerate(names) if other == wanted != ""]:
                return found
        if group := next((own for key, own in source.groups.items() if plain(key) == name), None):
            return list(group)
        if lead.isdecimal() and len(lead) < 10:
            return _find(int(lead), source)
    else:
        raise ArgumentError(f"leads must be names or positions, not {lead!r}")
    raise ArgumentError(f"there is no channel {lead!r}; the channels are {_described(channels)}")


def _described(channels: Sequence[RecordedChannel]) -> str:
    return ", ".join(
        f"{position}: {channel.label!r}" + (f" ({channel.unit})" if channel.unit else "")
        for position, channel in enumerate(channels)
    )
