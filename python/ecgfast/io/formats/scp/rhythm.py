"""Puts SCP-ECG's rhythm together again from what its high compression leaves.

That subtracts a reference beat from each like beat, and then, if it is bimodal, keeps the full
rate only in protected zones around the QRS complexes. Elsewhere it stores means of a few samples.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import FormatError
from ecgfast.io.formats.scp import sections
from ecgfast.io.formats.scp.coding import Tables, decode, huffman_tables
from ecgfast.io.formats.scp.sections import CodedLeads, Lead, QrsLocations

_MAX_DECIMATION = 8  # the standard allows 4
_LEAST_SHARE = 0.9  # of the samples that a lead claims; some carts store a few less
_MAX_SAMPLES = 1 << 25  # in all leads; a lead's 65,535 bytes hold minutes at the most


class Rhythm(NamedTuple):
    """The `counts` of each of `leads`, in steps of `step_nv`."""

    leads: Sequence[Lead]
    counts: Sequence[NDArray[np.integer]]
    step_nv: int
    interval_us: int


def decode_rhythm(found: Mapping[int, bytes]) -> Rhythm:
    """The rhythm in the sections `found`."""
    leads, is_subtracted = sections.leads(found[sections.LEADS])
    if (total := sum(lead.last - lead.first + 1 for lead in leads)) > _MAX_SAMPLES:
        raise FormatError(f"it claims {total:,} samples, and the limit is {_MAX_SAMPLES:,}")
    tables = huffman_tables(found.get(sections.HUFFMAN_TABLES))
    rhythm = sections.coded_leads(found[sections.RHYTHM], len(leads))
    if is_subtracted or (rhythm.is_bimodal and sections.REFERENCE_BEAT in found):
        if not {sections.QRS_LOCATIONS, sections.REFERENCE_BEAT} <= found.keys():
            raise FormatError("its compression needs sections 4 and 5, but it lacks one")
        zones = sections.qrs_locations(found[sections.QRS_LOCATIONS])
        beat = sections.coded_leads(found[sections.REFERENCE_BEAT], len(leads))
        return _decompressed(leads, rhythm, beat, zones, tables, is_subtracted)
    counts = [
        _decoded(rhythm, at, tables, lead.last - lead.first + 1) for at, lead in enumerate(leads)
    ]
    return Rhythm(leads, counts, rhythm.step_nv, rhythm.interval_us)


def _decoded(coded: CodedLeads, at: int, tables: Tables, count: int) -> NDArray[np.int16]:
    values = decode(coded.leads[at], tables, coded.differences, count)
    if len(values) < max(_LEAST_SHARE * count, 1):
        raise FormatError(f"its lead {at + 1} has {len(values):,} of its {count:,} samples")
    return values


def _decompressed(
    leads: Sequence[Lead],
    rhythm: CodedLeads,
    beat: CodedLeads,
    zones: QrsLocations,
    tables: Tables,
    is_subtracted: bool,
) -> Rhythm:
    """The result has the reference beat's rate, in which all zones are counted."""
    factor, remainder = divmod(rhythm.interval_us, beat.interval_us)
    if remainder or factor > _MAX_DECIMATION:
        raise FormatError("the rates of its rhythm and of its reference beat do not fit together")
    if not rhythm.step_nv or not beat.step_nv:
        raise FormatError("it gives no amplitude for its rhythm or for its reference beat")
    step_nv = math.gcd(rhythm.step_nv, beat.step_nv)
    beat_samples = zones.beat_ms * 1000 // beat.interval_us
    # Some writers protect zones without saying that they do, which the count of values shows.
    n_stored = len(decode(rhythm.leads[0], tables, 0, _MAX_SAMPLES))
    n_bimodal = len(_stored_places(leads[0], zones.protected, factor))
    if not rhythm.is_bimodal and n_stored < n_bimodal - factor:
        zones = zones._replace(protected=[])
    counts = []
    for at, lead in enumerate(leads):
        places = _stored_places(lead, zones.protected, factor)
        stored = _decoded(rhythm, at, tables, len(places)) * (rhythm.step_nv / step_nv)
        last = lead.last if len(stored) == len(places) else int(places[len(stored) - 1])
        values = np.interp(np.arange(lead.first, last + 1), places[: len(stored)], stored)
        if is_subtracted:
            shape = decode(beat.leads[at], tables, beat.differences, beat_samples)
            _add_beats(values, lead, shape * (beat.step_nv / step_nv), zones)
        counts.append(np.rint(values).astype(np.int32))
    return Rhythm(leads, counts, step_nv, beat.interval_us)


def _stored_places(
    lead: Lead, protected: Sequence[tuple[int, int]], factor: int
) -> NDArray[np.float64]:
    """The sample for which each stored value stands; for a mean, the middle of its samples.

    Samples that are too few for another mean are stored as they are, as BioSig reads them.
    """
    places, reached = [], lead.first
    for first, last in [*sorted(protected), (lead.last + 1, lead.last + 1)]:
        first, last = min(max(first, reached), lead.last + 1), min(last, lead.last)
        if last >= first - 1 and last >= reached:
            n_means, left_over = divmod(first - reached, factor)
            places.append(reached + np.arange(n_means) * factor + (factor - 1) / 2)
            places.append(np.arange(first - left_over, last + 1, dtype=np.float64))
            reached = last + 1
    return np.concatenate(places, dtype=np.float64)


def _add_beats(
    values: NDArray[np.float64], lead: Lead, shape: NDArray[np.floating], zones: QrsLocations
) -> None:
    for zone in zones.subtractions:
        begin = zone.fiducial - zones.fiducial + 1  # where the reference beat's first sample falls
        first = max(zone.first, lead.first, begin)
        stop = min(zone.last + 1, lead.first + len(values), begin + len(shape))
        if zone.kind == 0 and first < stop:
            values[first - lead.first : stop - lead.first] += shape[first - begin : stop - begin]
