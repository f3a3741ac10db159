"""Every format that ecgfast recognises, declared once, and which of them a file is in."""

import codecs
import importlib
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ecgfast.errors import FormatError
from ecgfast.io.damage import naming_errors
from ecgfast.io.read_options import ReadOptions
from ecgfast.source import Source

HEAD_BYTES = 8192


@dataclass(frozen=True)
class Format:
    """A kind of file.

    Attributes:
        name: What people call it.
        suffixes: How its files' names end, in lower case.
        first_bytes: A pattern for how its files begin. It counts for more than a suffix.
        reader: The module of `ecgfast` that reads it; None if it is only recognised. The module
            has `open_source(path)`, and `holds_recording(path)` if not every such file holds one.
        extra: The extra of the package that installs what the reader needs.
        takes_options: Whether `open_source` also takes the `ReadOptions`.
        needs_suffix: Whether its first bytes are also another format's, and count only with it.
        advice: What to do with a file that is not read.
        holds_signals: Whether a file that is not read is likely to be a recording.
    """

    name: str
    suffixes: tuple[str, ...] = ()
    first_bytes: bytes | None = None
    reader: str | None = None
    extra: str | None = None
    takes_options: bool = False
    needs_suffix: bool = False
    advice: str = "export it as EDF or CSV"
    holds_signals: bool = True

    def module(self) -> ModuleType:
        """The reader, which is imported only now."""
        if self.reader is None:
            raise FormatError(f"its format, {self.name}, is not one that is read; {self.advice}")
        return importlib.import_module(f"ecgfast.{self.reader}")

    def read(self, path: Path, options: ReadOptions) -> Source:
        """The recording in `path`."""
        if self.reader is None and path.stat().st_size == 0:
            raise FormatError("the file is empty")
        try:
            reader = self.module().open_source
            source: Source = reader(path, options) if self.takes_options else reader(path)
        except ImportError as error:
            if self.extra is None:
                raise
            raise FormatError(
                f"reading this {self.name} file needs {(error.name or 'more').partition('.')[0]}; "
                f'install it from the checkout of ecgfast with: pip install ".[{self.extra}]"'
            ) from None
        except MemoryError:
            raise FormatError("it holds, or claims, more than fits into memory") from None
        return source

    def fits(self, name: str, head: bytes) -> bool:
        """Whether a file called `name` begins as those of this format do."""
        if self.first_bytes is None or (self.needs_suffix and not name.endswith(self.suffixes)):
            return False
        return re.match(self.first_bytes, head, re.DOTALL) is not None


_XML_PROLOGUE = rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^[>]*+(?:\[.*?\]\s*)?>)*+"
_GZIP, _ZIP = rb"\x1f\x8b", rb"PK\x03\x04"


def _xml_with_root(name: bytes) -> bytes:
    return _XML_PROLOGUE + rb"<(?:[\w.-]+:)?" + name + rb"[\s>]"


WFDB = Format("WFDB", (".hea",), reader="io.formats.wfdb")
TEXT = Format("text", (".csv", ".tsv", ".txt"), reader="io.table.text", takes_options=True)
ECGZ = Format(".ecgz", (".ecgz",), rb"\x89ECGZ\r\n", "archive.reading")
CONTAINERS = (
    Format("gzip", (".gz",), _GZIP, "io.containers", takes_options=True),
    Format("zip", (".zip",), _ZIP, "io.containers", takes_options=True),
)
XML = Format("XML", (".xml",), rb"\s*<(?:\?xml|!--|!DOCTYPE|[A-Za-z][\w:.-]*\s+xmlns)")
OTHER_ARCHIVE = Format(
    "an archive (tar, bzip2, xz, Zstandard, 7z or RAR)",
    (".tar", ".tgz", ".bz2", ".xz", ".zst", ".7z", ".rar"),
    rb".{257}ustar[\0 ]|BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a",
    advice="unpack it",
)
_OFFICE = Format(
    "Office (a workbook or a document)",
    (".xls", ".xlsx", ".xlsm", ".ods", ".docx", ".odt", ".pptx"),
    rb"\xd0\xcf\x11\xe0|PK\x03\x04.{26}(?:\[Content_Types\]|_rels/|docProps/|xl/|mimetype)",
    advice="save its table as CSV",
    holds_signals=False,
)

# Of two formats that fit a file, the first is taken.
FORMATS = (
    WFDB,
    # A column of numbers may start with a padded 0 too, but then a line ends soon.
    Format("EDF", (".edf",), rb"0 {7}(?![^\n]{0,247}\n)", "io.formats.edf", takes_options=True),
    Format(
        "BDF", (".bdf",), rb"\xffBIOSEMI(?![^\n]{0,247}\n)", "io.formats.edf", takes_options=True
    ),
    Format("ISHNE", (), rb"ISHNE1\.0", "io.formats.ishne"),
    Format("DICOM", (".dcm", ".dicom"), rb".{128}DICM", "io.formats.dicom", "formats"),
    Format(
        "SCP-ECG",
        (".scp",),
        rb".{8}\0\0..\0\0..(?:SCPECG|.{6}\0\0..\0\0\x07\0\0\0)",
        "io.formats.scp",
    ),
    Format("HL7 aECG", (), _xml_with_root(b"AnnotatedECG"), "io.formats.markup.aecg"),
    Format("GE MUSE XML", (), _xml_with_root(b"RestingECG"), "io.formats.markup.muse"),
    Format(
        "Philips XML", (), _xml_with_root(b"restingecgdata"), "io.formats.markup.philips", "formats"
    ),
    Format("BIOPAC", (".acq",), reader="io.formats.biopac", extra="formats"),
    Format("MATLAB", (".mat",), rb"MATLAB \d\.\d MAT-file", "io.formats.matlab", "formats", True),
    Format(
        "OpenSignals HDF5", (".h5", ".hdf5"), rb"\x89HDF\r\n", "io.formats.opensignals", "formats"
    ),
    TEXT,
    Format(
        "BIDS", ("_physio.tsv.gz",), _GZIP, "io.formats.bids", takes_options=True, needs_suffix=True
    ),
    Format("Parquet", (".parquet", ".pq"), rb"PAR1\x15", "io.table.parquet", takes_options=True),
    Format(".npy", (".npy",), rb"\x93NUMPY", "io.table.npy", takes_options=True),
    Format(".npz", (".npz",), _ZIP, "io.table.npz", takes_options=True, needs_suffix=True),
    _OFFICE,
    *CONTAINERS,
    ECGZ,
    Format("BrainVision", (".vhdr", ".ahdr"), rb"Brain ?Vision [\w -]*Header File"),
    Format("XDF", (".xdf", ".xdfz"), rb"XDF:"),
    Format("GDF", (".gdf",), rb"GDF \d\.\d"),
    Format("MFER", (".mwf", ".mfer"), rb"@ MFR "),
    Format("LabChart", (".adicht", ".adibin"), rb"CFWB"),
    Format("Spike2", (".smr", ".smrx"), rb"..\(C\) CED "),
    Format("TDMS", (".tdms",), rb"TDSm"),
    XML,
    Format(
        "BrainVision markers",
        (".vmrk", ".amrk"),
        rb"Brain ?Vision [\w -]*Marker File",
        holds_signals=False,
    ),
    Format(
        "ISHNE annotations",
        first_bytes=rb"ANN  1\.0",
        advice="name the file that holds the signals",
        holds_signals=False,
    ),
    OTHER_ARCHIVE,
    Format("PDF", (".pdf",), rb"%PDF-", advice="export the samples as CSV", holds_signals=False),
)


def open_file(path: Path, options: ReadOptions) -> Source:
    """The recording whose main file is `path`; one of no known format is tried as text."""
    with naming_errors(path):
        return (identify(path) or TEXT).read(path, options)


def identify(path: Path) -> Format | None:
    """The format of the file `path`, if its first bytes or its suffix tell."""
    by_suffix = identify_by_suffix(path)
    if by_suffix in (WFDB, ECGZ):
        return by_suffix
    with path.open("rb") as file:
        return identify_head(path, file.read(HEAD_BYTES))


def identify_head(path: Path, head: bytes) -> Format | None:
    """The format of a file that is called `path` and begins with `head`."""
    name, head = path.name.lower(), _without_encoding(head)
    if (by_suffix := identify_by_suffix(path)) is _OFFICE:  # its files may begin like any zip file
        return by_suffix
    return next((format for format in FORMATS if format.fits(name, head)), by_suffix)


def _without_encoding(head: bytes) -> bytes:
    """`head`, in ASCII if it is text with a byte-order mark or XML in UTF-16."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return head[2:].replace(b"\0", b"")
    if head.startswith((b"<\0?\0", b"\0<\0?")):
        return head.replace(b"\0", b"")
    return head.removeprefix(codecs.BOM_UTF8)


def identify_by_suffix(path: Path) -> Format | None:
    """The format that the name of `path` suggests; the file need not exist."""
    name = path.name.lower()
    return next((format for format in FORMATS if name[1:].endswith(format.suffixes)), None)


def stem(path: Path) -> str:
    """The name of the recording in `path`: the file's, less its suffix; `r.csv.gz` holds `r`."""
    inner = Path(path.stem)
    is_packed = path.suffix.lower() in (".gz", ".zip") and identify_by_suffix(inner) is not None
    return inner.stem if is_packed else path.stem


def format_of(path: Path) -> str | None:
    """The module of `ecgfast` that reads `path`, if its first bytes or its suffix tell."""
    format = identify(path)
    return format.reader if format else None


def holds_recording(path: Path) -> bool:
    """Whether a search of a folder should take `path`: a recording, whole or damaged, to read."""
    format = identify(path)
    if format is None or format.reader is None:
        return False
    try:
        look = getattr(format.module(), "holds_recording", None)
    except ImportError:
        return True  # reading it then says what to install
    return look is None or bool(look(path))


def readable_names(*, without: Format | None = None) -> str:
    """The formats that are read, as a list for a message."""
    *names, last = (format.name for format in FORMATS if format.reader and format is not without)
    return f"{', '.join(names)} or {last}"
