"""Says what is lost from a damaged archive, in the recording's own time."""

from collections.abc import Iterator, Sequence

from ecgfast._shared.clock import clock
from ecgfast.archive.manifest import NOTES_STREAM, OUTLIERS_STREAM
from ecgfast.archive.reading import Archive
from ecgfast.codec import Damage

_MOST_SPANS = 20
_STREAM_CONTENTS = {NOTES_STREAM: "annotations", OUTLIERS_STREAM: "outlying values"}


def describe_damage(archive: Archive, damage: Sequence[Damage], lost_files: Sequence[str]) -> str:
    """Such as "samples from 00:10:00 to 00:20:00 (600 s to 1200 s) are lost"."""
    faults = []
    if spans := _merged(sorted(_lost_spans_s(archive, damage))):
        named = [
            f"{clock(start)} to {clock(stop)} ({start:.0f} s to {stop:.0f} s)"
            for start, stop in spans[:_MOST_SPANS]
        ]
        more = f" and {len(spans) - len(named)} later spans" if len(spans) > len(named) else ""
        faults.append(f"samples from {', '.join(named)}{more} are lost")
    if lost_files:
        faults.append(f"the bytes of {', '.join(lost_files[:_MOST_SPANS])} are lost")
    for each in damage:
        if each.kind == "structure":
            faults.append(each.reason)
        elif each.kind == "bytes" and each.number in _STREAM_CONTENTS:
            faults.append(f"some of its {_STREAM_CONTENTS[each.number]} are lost")
    return "; ".join(dict.fromkeys(faults)) or str(damage[0])


def _lost_spans_s(archive: Archive, damage: Sequence[Damage]) -> Iterator[tuple[float, float]]:
    manifest, reader = archive.manifest, archive.reader
    holes = [[(reader.n_samples(track), 2**63)] for track in range(len(reader.tracks))]
    for each in damage:
        if each.kind == "samples":
            holes[each.number].append((each.start, each.stop))
    for slot in (slot for region in manifest.regions for slot in region.slots):
        if slot.track is not None and slot.channel is not None:
            fs = manifest.channels[slot.channel].fs
            for start, stop in holes[slot.track]:
                for stored, first, count in slot.runs:
                    begin = max(start - slot.at - stored, 0)
                    end = min(stop - slot.at - stored, count)
                    if begin < end:
                        yield (first + begin) / fs, (first + end) / fs


def _merged(spans: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for start, stop in spans:
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(stop, merged[-1][1])
        else:
            merged.append((start, stop))
    return merged
