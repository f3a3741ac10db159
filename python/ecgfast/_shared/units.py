"""The many spellings of a voltage."""

import re
import unicodedata
from functools import lru_cache

UNITS_PER_MILLIVOLT = {"V": 1e-3, "mV": 1.0, "uV": 1e3, "nV": 1e6}

_SPELLINGS = {
    unit: re.compile(f"(?:{prefixes})-? ?(?:v|volts?|voltios?|в|伏特?|ボルト)")
    for unit, prefixes in {
        "V": "",
        "mV": "m|mill?i|м|毫|ミリ",
        # "Âµ" is a micro sign in UTF-8 that was read as Windows-1252 and saved again;
        # "æ" and "ж" are that of MS-DOS, read as Windows-1252 and Windows-1251.
        "uV": "u|â?μ|[æж]|mi[ck]ro|mc|мк|微|マイクロ",
        "nV": "n|nano",
    }.items()
}


@lru_cache(maxsize=256)
def voltage_unit(text: str | None) -> str | None:
    """The key of `UNITS_PER_MILLIVOLT` that `text` spells, or None if it is no voltage."""
    plain = unicodedata.normalize("NFKC", text or "").strip().casefold()
    return next((unit for unit, spelling in _SPELLINGS.items() if spelling.fullmatch(plain)), None)
