"""What a channel's label says of its signal."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache


class Kind(Enum):
    """What was measured."""

    ECG = auto()
    AXIS = auto()  # an ECG lead if it is a voltage, but also a name for motion and much else
    BIOPOTENTIAL = auto()  # a voltage from the brain, the eyes or a muscle
    OTHER = auto()
    GENERIC = auto()  # says nothing of what was measured
    UNKNOWN = auto()


def _words(pattern: str) -> re.Pattern[str]:
    """Matches any of the alternatives as a whole word; digits and "_" end a word."""
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])")


LEAD_WORD = "lead|ableitung|d[eé]rivation|derivaci[oó]n|derivazione|deriva[cç][aã]o|afleiding"
_LEAD_NAME = (
    r"(?:ml|m|d|l)?(?:i{1,3})|-?av[rlf]|m?v[1-9]r?|v|v[xyz]|mcl[1-6]?|c[bcs]5|cm\d|ml\d|[ae]-[is]"
)
_ELECTRODE = r"(?:fp|af|f|fc|ft|c|cp|t|tp|p|po|o)(?:z|\d\d?)|[eam][12]|loc|roc|d\d\d"
_HEART = re.compile(r"e[ck]g|ele[ck]tro[ck]ardio|экг|екг|ηκγ|心[电電]|심전도")
_STANDARD_LEAD = re.compile(
    rf"(?:(?:{LEAD_WORD}|mod)[ ._-]*)?(?:{_LEAD_NAME})(?: ?- ?(?:{_LEAD_NAME}|ref))?[+']?"
    rf"|(?:{LEAD_WORD})[ ._-]*(?:\d+|[a-z])?"
)
_AXIS = re.compile(r"[xyz]|d[1-9]|es|as|ai|(?:ra|la|ll)(?: ?- ?(?:ra|la|ll))?")
_BIOPOTENTIAL = re.compile(
    rf"e[emor]g|eog|^(?:{_ELECTRODE})(?:[ :_-].*)?$|\bchin(?![a-z])|\b(?:leg|lat|rat)\b"
)
_CAP = re.compile(rf"eeg.*|(?:{_ELECTRODE})(?:[ :_-].*)?")
# These are no leads even beside the word "ECG": they are worked out from one.
_DERIVED = _words(
    r"hr|rr|rri|ibi|hrv|bpm|rate|pulse?|puls|quality|status|flags?|marke?r?s?|events?|trigger|edr"
    r"|annotations?|labels?|peaks?|onsets?|offsets?|phase|beats?|off|contact|imp|impedance|resp\w*"
)
_OTHER_SENSOR = _words(
    r"pleth\w*|ppg|bvp|s[ap]o|osat|[an]?i?bp|art|pap|cvp|icp|pressure|co|etco|temp\w*|\w*flow"
    r"|rsp|thor|thora\w*|abd|abdo\w*|snor\w*|sound|mic|pcg|pos|position|acc\w*|gyr\w*|mag|eda|gsr|light"
    r"|activity|steps|battery|humid\w*|wind"
)
_GENERIC = re.compile(
    r"(?:record .*, )?(?:(?:sig|signal|ch|chan|channel|kanal|canal|col|column|data|value|values"
    r"|wert|valeur|valor|amplitude|voltage|spannung|raw|adc|counts?|analog|samples?|noise|y)"
    r"[ ._#:-]*)*\d*(?:,.*)?"
)
_NO_UNIT = re.compile(
    r"|-+|\?+|n/?a|a\.?u\.?|ad[cu]\w*|lsb|counts?|raw|bits?|(?:no[ _]?)?units?|none|unknown"
)


def known_unit(text: str) -> str | None:
    """The unit that a file gives, or None if that only says that there is none."""
    return None if _NO_UNIT.fullmatch(plain(text)) else text.strip()


def names_ecg(label: str) -> bool:
    """Whether `label` is a name for an ECG lead."""
    return kind_of(label) is Kind.ECG


def is_plain_label(word: str) -> bool:
    """Whether `word` is one of those that label signals, and so cannot be a person's name."""
    return kind_of(word) is not Kind.UNKNOWN and not re.fullmatch(r"\d{3,}", word)


def is_generic(label: str) -> bool:
    """Whether `label`, like "CH1", says nothing of what was measured."""
    return kind_of(label) is Kind.GENERIC


def is_unlabelled(label: str) -> bool:
    """Whether `label` is what WFDB calls a signal for want of a label."""
    return re.fullmatch(r"(?:record .*, )?signal \d+", label) is not None


def names_other_signal(label: str) -> bool:
    """Whether `label` names something that is no ECG, such as breathing or the heart rate."""
    return kind_of(label) in (Kind.OTHER, Kind.BIOPOTENTIAL)


def is_guess(labels: Iterable[str]) -> bool:
    """Whether channels with these labels were taken only for want of better ones."""
    return not any(kind_of(label) in (Kind.ECG, Kind.AXIS) for label in labels)


def ecg_sensors(sensors: Sequence[str]) -> tuple[list[int], bool]:
    """The positions of the ECG among OpenSignals' sensors, and whether that is a guess."""
    named = [at for at, sensor in enumerate(sensors) if names_ecg(sensor)]
    return named or [at for at, sensor in enumerate(sensors) if sensor == "RAW"], not named


def names_heart(label: str) -> bool:
    """Whether `label` says ECG in so many words."""
    return names_ecg(label) and _HEART.search(plain(label)) is not None


def cap_electrodes(labels: Sequence[str]) -> list[int]:
    """The positions of D1 to D9 if they are an EEG cap's; as leads they are few, or beside aVR."""
    labels = [*map(plain, labels)]
    numbered = [at for at, label in enumerate(labels) if re.fullmatch(r"d[1-9]", label)]
    has_cap = len(numbered) > 4 or any(map(_CAP.fullmatch, labels))
    return numbered if has_cap and not any(label.startswith("av") for label in labels) else []


def plain(text: str) -> str:
    """`text` in one case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=1024)
def kind_of(label: str) -> Kind:
    text = plain(label)[:80]
    if _DERIVED.search(text) or (_OTHER_SENSOR.search(text) and not _HEART.search(text)):
        return Kind.OTHER
    if _HEART.search(text) or _STANDARD_LEAD.fullmatch(text.partition(" (")[0]):
        return Kind.ECG
    if _AXIS.fullmatch(text):
        return Kind.AXIS
    if _BIOPOTENTIAL.search(text):
        return Kind.BIOPOTENTIAL
    return Kind.GENERIC if _GENERIC.fullmatch(text) else Kind.UNKNOWN
