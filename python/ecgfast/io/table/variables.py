"""The named values in a MATLAB or NumPy file, and what the small ones say of the large ones.

A name is a path, such as `ecg.data`, `trial{1}` or `channels(2).label`.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, time
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.units import voltage_unit
from ecgfast.errors import FormatError
from ecgfast.io.dates import parse_moment
from ecgfast.io.labels import is_plain_label, names_ecg
from ecgfast.io.table.columns import SAMPLE_ROWS
from ecgfast.io.table.sampling import ECG_RATES_HZ, rate_of_interval
from ecgfast.io.table.titles import seconds_in

Value = TypeVar("Value")

MAX_VARIABLES = 100_000
_LEAST_SAMPLES = 64
_MAX_TEXTS = 4096
_RATE = re.compile(
    r"(?:sampl(?:e|ing)|samp|s)(?:rate|freq(?:uency)?)|fsampl(?:e|ing)|fsamp|fs|sr|sf|freq(?:uency)?"
    r"|rate|hz"
)
_INTERVAL = re.compile(r"(?:sampl(?:e|ing))?interval|sampl(?:e|ing)period|isi|dt|ts")
_UNIT = re.compile(r"(?:sig(?:nal)?|chan(?:nel)?|data|y)?units?")
_GAIN = re.compile(r"(?:adc)?gains?|scale|scal(?:e|ing)factors?|resolution|lsb")
_LABELS = re.compile(
    r"(?:lead|chan(?:nel)?|ch|sig(?:nal)?|col(?:umn)?)(?:names?|labels?|s)|labels?|lead|titles?"
)
_START = re.compile(r"(?:recording)?start(?:date)?(?:time)?|starttimestamp")
_STEP = re.compile(r"\.[^.({]*$|[({]\d+[)}]$|^[^.({]*$")
_INDEX = re.compile(r"[({]\d+[)}]")
_LAST_INDEX = re.compile(r"[({]\d+[)}](?=[^({]*$)")


def leaf(name: str) -> str:
    """The last word of a name."""
    return _INDEX.sub("", name).rpartition(".")[2]


def ancestors(name: str) -> Iterator[str]:
    """The structs and cells that hold `name`, from the nearest to the file itself, which is ""."""
    while name:
        name = _STEP.sub("", name, count=1) if _STEP.search(name) else ""
        yield name


def is_rate_name(name: str) -> bool:
    return bool(_RATE.fullmatch(_key(name).removesuffix("hz") or "hz"))


def is_unit_name(name: str) -> bool:
    return bool(_UNIT.fullmatch(_key(name)))


def _key(name: str) -> str:
    return re.sub(r"[_ -]", "", leaf(name)).casefold()


class Variables:
    """What a file holds.

    Attributes:
        arrays: Those that are long enough for a signal, as (samples, channels).
        small: The numbers of each of the others.
        texts: The strings under each name; those in a cell or an array of structs are together.
        skipped: What kinds of values were not read.
    """

    def __init__(self) -> None:
        self.arrays: dict[str, NDArray[Any]] = {}
        self.small: dict[str, NDArray[Any]] = {}
        self.texts: dict[str, list[str]] = {}
        self.skipped: set[str] = set()
        self._transposed: set[str] = set()
        self._count = 0

    def count(self) -> None:
        """Takes note of one more value, of any kind."""
        self._count += 1
        if self._count > MAX_VARIABLES:
            raise FormatError(f"it holds over {MAX_VARIABLES:,} values with a name, the limit")

    def skip(self, kind: str) -> None:
        self.skipped.add(kind)

    def add(self, name: str, array: NDArray[Any]) -> None:
        """Takes numbers or strings. The longer axis of an array is time."""
        if array.dtype.kind in "US" and 0 < array.size <= _MAX_TEXTS:
            cells = array.ravel().tolist()
            texts = [(c.decode("latin-1") if isinstance(c, bytes) else c).strip() for c in cells]
            self.texts.setdefault(name, []).extend(texts)
            if (together := _LAST_INDEX.sub("", name)) != name:
                self.texts.setdefault(together, []).extend(texts)
        elif array.dtype.kind in "iuf" and array.size:
            array = array.squeeze()
            if array.ndim > 2:
                self.skip("arrays of three or more dimensions")
            elif max(array.shape, default=1) < _LEAST_SAMPLES:
                self.small[name] = array
            else:
                array = array.reshape(len(array), -1)
                if array.shape[0] < array.shape[1]:
                    array = array.T
                    self._transposed.add(name)
                self.arrays[name] = array

    def add_characters(self, name: str, codes: NDArray[Any]) -> None:
        """Takes a matrix of character codes, with a string in each row."""
        self.add(name, np.array(["".join(map(chr, row)).strip("\0") for row in codes.tolist()]))

    def numbers(self, name: str) -> NDArray[Any]:
        """The numbers under `name`, with their axes as in the file; empty if there are none."""
        array = self.small.get(name, self.arrays.get(name, np.empty(0)))
        return array.T if name in self._transposed else array

    def rate(self, array: str) -> float | None:
        """The sampling rate of `array`, in Hz."""
        scalars = {name: float(value) for name, value in self.small.items() if value.ndim == 0}
        for name, texts in self.texts.items():
            if said := re.fullmatch(r"(\d{1,7}(?:\.\d+)?) ?(?:hz)?", " ".join(texts).casefold()):
                scalars[name] = float(said[1])
        for name, values in self.small.items():  # one for each channel
            if values.ndim == 1 and values.min() == values.max():
                scalars[name] = float(values[0])
        scalars = {name: value for name, value in scalars.items() if 0 < value < np.inf}
        # A bare "rate" or "freq" may be the heart's, or that of the mains.
        rates = self._about(array, scalars, _RATE, suffix="hz")
        vague = ("rate", "freq", "frequency", "hz")
        clear = [value for name, value in rates if _key(name) not in vague]
        if found := clear or [value for _, value in rates if value >= 100]:
            return found[0]
        intervals = self._about(array, scalars, _INTERVAL)
        return next(filter(None, (self._rate_of(*interval) for interval in intervals)), None)

    def _rate_of(self, name: str, interval: float) -> float | None:
        """Without a unit, only one of seconds and milliseconds can give an ECG's rate."""
        stated = seconds_in(self.texts.get(f"{name}_units", [""])[0])
        rates = (
            rate_of_interval(f"{interval:.7g}", s) for s in ([stated] if stated else [1, 1e-3])
        )
        return next((rate for rate in rates if ECG_RATES_HZ[0] <= rate <= ECG_RATES_HZ[1]), None)

    def labels(self, array: str) -> list[str]:
        """A label for each channel of `array`, or none."""
        width = self.arrays[array].shape[1]
        for name, texts in self._about(array, self.texts, _LABELS):
            texts = texts if len(texts) == width else re.split(r"\s*[,;]\s*|\s+", texts[0])
            # A lone title or label may as well be the patient's name, or a diagnosis.
            is_vague = width == 1 and _key(name).startswith(("label", "title"))
            is_plain = all(map(is_plain_label, texts[0].split()))
            if len(texts) == width and (not is_vague or is_plain):
                return texts
        return []

    def units(self, array: str) -> list[str]:
        """A unit for each channel of `array`, or none."""
        width, head = self.arrays[array].shape[1], self.arrays[array][:SAMPLE_ROWS]
        if self._about(array, self.small, _GAIN) and np.array_equal(head, np.rint(head)):
            return []  # these are a converter's counts
        for _, texts in self._about(array, self.texts, _UNIT):
            if len(texts) == width > 1 or (len(texts) == 1 and voltage_unit(texts[0])):
                return [*texts] * int(width // len(texts))
        return []

    def start(self, array: str) -> datetime | time | None:
        """When `array` began."""
        found = self._about(array, self.texts, _START)
        return next(filter(None, (parse_moment(texts[0]) for _, texts in found)), None)

    def _about(
        self, array: str, values: Mapping[str, Value], word: re.Pattern[str], suffix: str = ""
    ) -> list[tuple[str, Value]]:
        """Those of `values` that `word` names and that speak of `array`, the nearest first.

        `fs_ecg` speaks of `ecg`. A plain `fs` speaks of all in its struct; if that has no arrays,
        as a header has not, then of all that is beside it.
        """
        own, scopes = _key(array), list(ancestors(array))
        topics = [own, "ecg", "ekg"] if names_ecg(leaf(array)) or len(self.arrays) == 1 else [own]
        holders = {scope for name in self.arrays for scope in ancestors(name)}
        ranked = []
        for name, value in values.items():
            key = _key(name).removesuffix(suffix) or _key(name)
            bare = (rest for t in topics for rest in (key.removeprefix(t), key.removesuffix(t)))
            is_plain = bool(word.fullmatch(key))
            if is_plain or any(map(word.fullmatch, bare)):
                nesting, scope = next((n, s) for n, s in enumerate(ancestors(name)) if s in holders)
                if scope in scopes:
                    ranked.append(((scopes.index(scope), is_plain, nesting), name, value))
        return [(name, value) for _, name, value in sorted(ranked, key=lambda each: each[0])]
