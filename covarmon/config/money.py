"""Units of money, such as "USD million": a currency and a multiple of it."""

import re
from typing import NamedTuple

MULTIPLES = {
    1.0: ("units", "unit"),
    1e3: ("thousand", "thousands", "k", "000", "000s"),
    1e5: ("lakh", "lakhs"),
    1e6: ("million", "millions", "m", "mn", "mio"),
    1e7: ("crore", "crores"),
    1e9: ("billion", "billions", "bn"),
    1e12: ("trillion", "trillions", "tn"),
}
"""The words for each multiple. Messages use the first."""
_BY_WORD = {word: multiple for multiple, words in MULTIPLES.items() for word in words}


class Unit(NamedTuple):
    currency: str | None
    multiple: float


def parse_unit(text: str | None) -> Unit | None:
    """None if the text is anything but a currency's code or sign, a multiple, or one of each."""
    words = [word for word in re.findall(r"[$€£¥₹]|[^\s$€£¥₹']+", text or "") if word.lower() not in ("in", "of")]
    multiples = [_BY_WORD[word.lower()] for word in words if word.lower() in _BY_WORD]
    currencies = [word for word in words if word.lower() not in _BY_WORD]
    are_codes = all(re.fullmatch(r"[A-Z]{3}|[$€£¥₹]", word) for word in currencies)
    if not words or len(multiples) > 1 or len(currencies) > 1 or not are_codes:
        return None
    return Unit(currencies[0] if currencies else None, multiples[0] if multiples else 1.0)


def factor(of_file: str | None, of_monitor: str | None) -> float:
    """What turns a file's amounts into the monitor's unit. A file without a unit of its own is in the monitor's."""
    given, wanted = parse_unit(of_file), parse_unit(of_monitor)
    return given.multiple / wanted.multiple if given and wanted else 1.0
