"""The numbers and names by which SCP-ECG, DICOM and HL7 identify leads."""

import re

# SCP-ECG (EN 1064), section 3. ISO/IEEE 11073's MDC codes use the same numbers.
_FROM_1 = "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5 LA RA LL"
_FROM_24 = "fI fE fC fA fM fF fH"
_FROM_61 = "III aVR aVL aVF -aVR V8 V9 V8R V9R D A J"
_BY_CODE = {
    code: name
    for first, names in ((1, _FROM_1), (24, _FROM_24), (61, _FROM_61))
    for code, name in enumerate(names.split(), first)
}
_BY_SPELLING = {name.casefold(): name for name in _BY_CODE.values()} | {"avrneg": "-aVR"}
_NAME = re.compile(r"(?:mdc_ecg_)?(?:lead[ _]*)?(\S+?)(?: *\(.*\))?", re.IGNORECASE)


def lead_of_code(code: int) -> str | None:
    """The lead that has the number `code`."""
    return _BY_CODE.get(code)


def lead_of_name(text: str) -> str | None:
    """The usual spelling of the lead that a name such as "MDC_ECG_LEAD_AVR" or "Lead II" means."""
    parts = _NAME.fullmatch(text.strip()[:80])
    return _BY_SPELLING.get(parts[1].casefold()) if parts else None
