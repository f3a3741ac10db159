"""Writes the files of ECG carts and laboratory systems, each with a patient's details in it.

`counts` have a column for each lead. Unless a writer says otherwise, a count is 5 µV, the rate is
500 Hz and the start is `START`.
"""

import base64
import binascii
import struct
import zlib
from datetime import datetime

import h5py
import numpy as np
import pydicom

START = datetime(2020, 3, 2, 8, 30, 15)
PATIENT = "Mustermann"
TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


def _bits(value, width):
    return format(int(value) & (1 << width) - 1, f"0{width}b")


def _packed(bits):
    return np.packbits(np.array(list(bits), np.uint8)).tobytes()


def default_huffman(values):
    def word(value):
        if abs(value) <= 8:
            return "1" * abs(value) + "0" + ("" if value == 0 else "01"[int(value < 0)])
        return "1" * 9 + ("0" + _bits(value, 8) if abs(value) < 128 else "1" + _bits(value, 16))

    return _packed("".join(map(word, values)))


def switching_huffman(values):
    """Small values have 4 bits in the first table; the second has 16 bits, and switches back."""
    words = ("0" + _bits(v, 4) if abs(v) < 8 else "10" + "0" + _bits(v, 16) + "1" for v in values)
    return _packed("".join(words))


def _table(*words):
    return struct.pack("<H", len(words)) + b"".join(struct.pack("<3BhI", *word) for word in words)


# How a lead's numbers become bytes, and the section 2 that says so.
SCP_CODINGS = {
    "plain": (lambda values: np.array(values, "<i2").tobytes(), b""),
    "default": (default_huffman, struct.pack("<H", 19_999)),
    "own tables": (
        switching_huffman,
        b"\2\0"
        + _table((1, 5, 1, 0, 0), (2, 2, 0, 2, 0b01))
        + _table((1, 17, 1, 0, 0), (1, 1, 0, 1, 1)),
    ),
    "12 bits": (
        lambda values: _packed("".join(_bits(value, 12) for value in values)),
        b"\1\0" + _table((0, 12, 1, 0, 0)),
    ),
}


def scp_samples(
    counts, *, coding="default", differences=2, step_nv=5000, interval_us=2000, bimodal=False
):
    """Section 5 or 6."""
    leads = [
        SCP_CODINGS[coding][0]([*lead[:differences], *np.diff(lead, differences)])
        for lead in np.transpose(counts)
    ]
    fields = (step_nv, interval_us, differences, bimodal, *map(len, leads))
    return struct.pack(f"<2H2B{len(leads)}H", *fields) + b"".join(leads)


def scp_zones(beat_ms, fiducial, subtractions, protected):
    """Section 4."""
    head = struct.pack("<3H", beat_ms, fiducial, len(subtractions))
    zones = b"".join(struct.pack("<H3I", *zone) for zone in subtractions)
    return head + zones + b"".join(struct.pack("<2I", *zone) for zone in protected)


def write_scp(
    path,
    leads,
    rhythm,
    *,
    coding="default",
    zones=b"",
    beat=b"",
    subtracted=False,
    long_term=b"",
    filters=(),
):
    """`leads` has the first sample, the last and the code of each."""
    tags = {
        0: PATIENT.encode() + b"\0",
        2: b"7731\0",
        5: struct.pack("<HBB", 1964, 8, 12),
        14: bytes(14) + b"\x14\xd0" + bytes(19) + b"\1" + bytes(5),
        25: struct.pack("<HBB", START.year, START.month, START.day),
        26: bytes([START.hour, START.minute, START.second]),
        **dict(filters),
        255: b"",
    }
    header = b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in tags.items())
    defined = bytes([len(leads), subtracted | 4 | len(leads) << 3])
    defined += b"".join(struct.pack("<IIB", *lead) for lead in leads)

    def checked(content):
        return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content

    def section(number, body):
        body += bytes(len(body) % 2)
        mark = b"" if number else b"SCPECG"
        return checked(struct.pack("<HI2B6s", number, 16 + len(body), 20, 20, mark) + body)

    bodies = [header, SCP_CODINGS[coding][1], defined, zones, beat, rhythm, *[b""] * 5]
    bodies += [long_term] * bool(long_term)
    sections = [body and section(number, body) for number, body in enumerate(bodies, 1)]
    size = 26 + 10 * len(bodies)
    pointers, first = struct.pack("<HII", 0, size, 7), size + 7
    for number, content in enumerate(sections, 1):
        pointers += struct.pack("<HII", number, len(content), first if content else 0)
        first += len(content)
    record = section(0, pointers) + b"".join(sections)
    path.write_bytes(checked(struct.pack("<I", 6 + len(record)) + record))
    return path


def _dataset(**elements):
    dataset = pydicom.Dataset()
    dataset.update(elements)
    return dataset


def dicom_group(counts, sources=(("2:1", "I"), ("2:2", "II")), channel=(), unit="uV", **elements):
    """`sources` are codes and their meanings; `channel` has further elements of each channel."""
    channels = [
        _dataset(
            **{"ChannelSensitivity": 5, **dict(channel)},
            ChannelSourceSequence=[_dataset(CodeValue=code, CodeMeaning=meaning)],
            ChannelSensitivityUnitsSequence=[_dataset(CodeValue=unit)],
        )
        for code, meaning in sources
    ]
    usual = {
        "WaveformOriginality": "ORIGINAL",
        "NumberOfWaveformChannels": len(channels),
        "NumberOfWaveformSamples": len(counts),
        "SamplingFrequency": 500,
        "ChannelDefinitionSequence": channels,
        "WaveformBitsAllocated": 16,
        "WaveformSampleInterpretation": "SS",
        "WaveformData": np.asarray(counts).astype("<i2").tobytes(),
    }
    return _dataset(**usual | elements)


def write_dicom(path, groups, *, kind="9.1.1", syntax=pydicom.uid.ExplicitVRLittleEndian):
    dataset = _dataset(
        SOPClassUID=f"1.2.840.10008.5.1.4.1.1.{kind}",
        SOPInstanceUID="1.2.3",
        AcquisitionDateTime=f"{START:%Y%m%d%H%M%S}",
        PatientName=PATIENT,
        WaveformSequence=groups,
    )
    dataset.file_meta = pydicom.FileMetaDataset(_dataset(TransferSyntaxUID=syntax))
    dataset.save_as(path, enforce_file_format=True)
    return path


def aecg_set(
    counts,
    leads=("I", "II"),
    *,
    head=f'value="{START:%Y%m%d%H%M%S}.000"',
    increment='value="0.002" unit="s"',
    scale='<origin value="0" unit="uV"/><scale value="5" unit="uV"/>',
):
    sequences = [f'<code code="TIME_ABSOLUTE"/><value><head {head}/><increment {increment}/>']
    sequences += (
        f'<code code="MDC_ECG_LEAD_{lead}"/><value>{scale}<digits>{" ".join(map(str, digits))}'
        "</digits>"
        for lead, digits in zip(leads, np.transpose(counts), strict=True)
    )
    parts = (f"<component><sequence>{each}</value></sequence></component>" for each in sequences)
    return f"<component><sequenceSet>{''.join(parts)}</sequenceSet></component>"


def write_aecg(path, sets, *, prologue="", encoding="utf-8"):
    """A rhythm of `sets`, with a median beat both before it and derived from it."""
    median = '<code code="REPRESENTATIVE_BEAT"/>' + aecg_set(np.full((300, 2), 77))
    path.write_text(
        f'<?xml version="1.0" encoding="{encoding}"?>\n{prologue}'
        f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PATIENT}</name>'
        f'<effectiveTime><low value="{START:%Y%m%d%H%M%S}"/></effectiveTime>'
        f"<component><series>{median}</series></component>"
        f'<component><series><code code="RHYTHM"/>{"".join(sets)}'
        f"<derivation><derivedSeries>{median}</derivedSeries></derivation>"
        "</series></component></AnnotatedECG>",
        encoding,
    )
    return path


def write_muse(path, counts, leads=("I", "II"), *, per_bit="5", types=("Median", "Rhythm")):
    def lead_data(lead, samples):
        stored = samples.astype("<i2").tobytes()
        return (
            f"<LeadData><LeadAmplitudeUnitsPerBit>{per_bit}</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{lead}</LeadID>"
            f"<LeadSampleSize>2</LeadSampleSize><LeadDataCRC32>{zlib.crc32(stored)}</LeadDataCRC32>"
            f"<WaveFormData>\n{base64.encodebytes(stored).decode()}</WaveFormData></LeadData>"
        )

    waveforms = "".join(
        f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>500</SampleBase>"
        + "".join(map(lead_data, leads, counts.T if kind == "Rhythm" else -counts[:300].T))
        + "</Waveform>"
        for kind in types
    )
    path.write_text(
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        f"<RestingECG><PatientLastName>{PATIENT}-Müller</PatientLastName><TestDemographics>"
        f"<AcquisitionTime>{START:%H:%M:%S}</AcquisitionTime>"
        f"<AcquisitionDate>{START:%m-%d-%Y}</AcquisitionDate></TestDemographics>"
        f"{waveforms}</RestingECG>",
        "latin-1",
    )
    return path


def _lzw(content):
    codes, known, run = [], {bytes([code]): code for code in range(256)}, b""
    for byte in (content[at : at + 1] for at in range(len(content))):
        if run + byte not in known:
            codes.append(known[run])
            if len(known) < 1023:
                known[run + byte] = len(known)
            run = b""
        run += byte
    return _packed("".join(_bits(code, 10) for code in (*codes, known[run], 1023)))


def _xli(counts):
    one, two, three, avr, avl, avf, *chest = counts.T
    limbs = [two - one - three, -avr - (one + two) // 2, (one - three) // 2 - avl]
    chunks = b""
    for lead in (one, two, *limbs, (two + three) // 2 - avf, *chest):
        first, *later = -np.diff(lead, 2)
        words = np.array([*lead[:2], *np.add(later, 64), 64], ">i2")
        codes = _lzw(words.view(np.uint8).reshape(-1, 2).T.tobytes())
        chunks += struct.pack("<IHh", len(codes), 1, first) + codes
    return chunks


def write_philips(path, counts, *, version="1.04", coding="XLI"):
    """Twelve leads. Only version 1.04 names them, and repeats its settings beside the samples."""
    if coding == "Plain":
        samples = " ".join(map(str, counts.T.flat))
    else:
        stored = _xli(counts) if coding == "XLI" else counts.T.astype("<i2").tobytes()
        samples = base64.encodebytes(stored).decode()
    encoding, is_xli = "Plain" if coding == "Plain" else "Base64", coding == "XLI"
    if version == "1.03":
        said = f'compressflag="{is_xli}"' + ' compressmethod="XLI"' * is_xli
    else:
        said = f'numberofleads="12" leadlabels="{" ".join(TWELVE)}" samplespersecond="500" '
        said += 'resolution="5"' + ' compression="XLI"' * is_xli
    path.write_text(
        '<restingecgdata xmlns="http://www3.medical.philips.com"><documentinfo>'
        f"<documenttype>SierraECG</documenttype><documentversion>{version}</documentversion>"
        f'</documentinfo><dataacquisition date="{START:%Y-%m-%d}" time="{START:%H:%M:%S}">'
        "<signalcharacteristics><samplingrate>500</samplingrate><signalresolution>5"
        "</signalresolution><acquisitiontype>STD-12</acquisitiontype><numberchannelsallocated>12"
        "</numberchannelsallocated></signalcharacteristics></dataacquisition>"
        f'<lastname>{PATIENT}</lastname><waveforms><parsedwaveforms dataencoding="{encoding}" '
        f'durationperchannel="{2 * len(counts)}" {said}>{samples}</parsedwaveforms></waveforms>'
        "</restingecgdata>",
        "utf-8" if version == "1.03" else "utf-16",
    )
    return path


def write_acq(path, channels, *, compressed=False):
    """AcqKnowledge 3.8. A channel is a name, a unit, a divider of 500 Hz, and counts or floats."""
    graph = bytearray(1944)
    struct.pack_into("<iih4xd", graph, 2, 42, len(graph), len(channels), 2.0)
    struct.pack_into("<i", graph, 1936, compressed)
    headers, types, samples, blocks = b"", b"", [], b""
    for at, (name, unit, divider, values) in enumerate(channels):
        fields = (254, name.encode(), unit.encode(), len(values), 0.005, 0, at, divider)
        headers += struct.pack("<i2x40s22x20siddh140xh2x", *fields)
        values = values.astype("<f8" if values.dtype.kind == "f" else "<i2")
        types += struct.pack("<2h", values.itemsize, 1 if values.itemsize == 8 else 2)
        if compressed:
            packed = zlib.compress(values.tobytes())
            blocks += struct.pack("<44x4i", 0, 0, values.nbytes, len(packed)) + packed
        else:
            samples += ((n * divider, at, value.tobytes()) for n, value in enumerate(values))
    journal = struct.pack("<4Bhi", 0x44, 0x33, 0x22, 0x11, 1, len(PATIENT)) + PATIENT.encode()
    interleaved = b"".join(value for *_, value in sorted(samples))
    content = graph + headers + b"\4\0\0\0" + types + interleaved + bytes(8) + journal
    path.write_bytes(content + (bytes(38) + blocks if compressed else b""))
    return path


def write_opensignals(path, devices):
    """Each of `devices` has the counts of each of its sensors."""
    with h5py.File(path, "w") as file:
        for number, sensors in enumerate(devices):
            device = file.create_group(f"00:07:80:3B:46:6{number}")
            device.attrs.update({"sampling rate": 500, "date": "2020-3-2", "time": "8:30:15.0"})
            device.attrs["comments"] = PATIENT
            for at, (sensor, counts) in enumerate(sensors.items(), 1):
                channel = device.create_dataset(
                    f"raw/channel_{at}", data=counts[:, None], dtype="u2"
                )
                channel.attrs.update({"sensor": np.bytes_(sensor), "label": f"CH{at}"})
            device["raw/nSeq"] = np.arange(len(counts))[:, None]
    return path


def write_mat73(path, variables):
    """As MATLAB's `save -v7.3` does: a dictionary is a struct, and an array of objects a cell."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, each in value.items():
                put(node, field, each)
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], "u2")
            node, kind = group.create_dataset(name, data=codes), "char"
        elif np.asarray(value).dtype == object:
            cells = [[put(inner, f"{name}{len(inner)}", each).ref] for each in value]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
            kind = node.dtype.name.replace("float64", "double")
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        inner = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path
