"""Which sizes are in another currency than the monitor's, as far as their files show."""

from collections import Counter
from collections.abc import Mapping

from covarmon.config.money import parse_unit
from covarmon.panel.raw import Key

SIGNS = {
    "USD": "$ U$ US$",
    "EUR": "€ E",
    "GBP": "£",
    "JPY": "¥ Y",
    "CNY": "¥ CH RMB",
    "CHF": "SF Fr.",
    "CAD": "$ C$ CA$",
    "AUD": "$ A$ AU$",
    "HKD": "$ K$ HK$",
    "SGD": "$ S$",
    "BRL": "R$",
    "SEK": "SK kr kr.",
    "NOK": "NK kr kr.",
    "DKK": "DK kr kr.",
    "PLN": "PZ zł",
    "INR": "₹ IR Rs Rs.",
    "KRW": "₩ KW",
}
"""The signs that stand for a currency, Datastream's among them. Some stand for several."""


def _meanings(mark: str) -> list[str]:
    """The currencies that a mark may stand for, the likeliest first. An unknown mark stands for itself."""
    return [code for code, signs in SIGNS.items() if mark in signs.split()] or [mark.upper()]


def monitor_currency(shown: Mapping[Key, set[str]], money_unit: str | None) -> str | None:
    """That of `money_unit`, or else the one that fits most series."""
    unit = parse_unit(money_unit)
    stated = _meanings(unit.currency) if unit and unit.currency else []
    votes = Counter(code for key in sorted(shown) for mark in sorted(shown[key]) for code in _meanings(mark))
    return max(stated or votes, key=votes.__getitem__, default=None)


def foreign_series(shown: Mapping[Key, set[str]], currency: str | None) -> dict[Key, str]:
    """Each series that shows a mark which cannot mean the currency, with that mark."""
    return {key: mark for key in sorted(shown) for mark in sorted(shown[key]) if currency not in _meanings(mark)}
