"""How bad is it? The system against its fence and against its earlier peaks."""

from datetime import date
from statistics import fmean

from covarmon import wording
from covarmon.presentation.story.parts import Section, median_of, name_of, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading
from covarmon.wording import fall

SYSTEM_RULES = ("stress", "covar_surge", "joint_breach", "general_fall", "snri_outlier")
PEAK_HOLDS_DAYS = 20
PEAKS_APART_DAYS = 250
OUTLIER = 2.5
"""A firm whose CoVaR is this many times the median firm's distorts the mean."""
SUNKEN = 0.3
"""While most firms are this far below their highs, the system is never called calm."""


def open_alerts(reading: Reading) -> list[Row]:
    return [alert for alert in reading.open_alerts if alert["rule"] in SYSTEM_RULES]


def _since(reading: Reading) -> date:
    """When the present state began, which can be later than the incident that led up to it."""
    alerts = open_alerts(reading)
    return min(alert["opened"] for alert in [alert for alert in alerts if alert["rule"] == "stress"] or alerts)


def dropped_out(reading: Reading) -> list[Row]:
    """Firms that were in the network in the past week, and no longer are."""
    return [row for row in reading.prices if 0 < (row["last_in_network"] or 0) < len(reading.system)]


def is_weak(reading: Reading) -> bool:
    falls = [wording.as_fall(row["drawdown"]) for row in reading.prices if row["drawdown"] is not None]
    return 2 * sum(fall >= SUNKEN for fall in falls) > len(falls)


def state(reading: Reading) -> str:
    """A clause, for headlines."""
    rules = {alert["rule"] for alert in open_alerts(reading)}
    if "stress" in rules or (rules and reading.today["is_stress"]):
        return "the system is under stress"
    if rules:
        return "the system is on alert"
    if is_weak(reading):
        return "the system is weak"
    if reading.today["is_stress"] is None:
        return "there is too little history to judge the system"
    return "no sign of stress in the other firms" if dropped_out(reading) else "no sign of system-wide stress"


def earlier_peaks(reading: Reading, most: int = 3) -> list[tuple[date, float]]:
    """The highest mean CoVaRs, a year or more apart, that each stood for a month and reached a third of the first."""
    values = [value for _, value in reading.mean_covars]
    peaks: list[int] = []
    for day in sorted(range(len(values) - PEAK_HOLDS_DAYS), key=lambda day: -values[day]):
        if peaks and values[day] < values[peaks[0]] / 3:
            break
        stood = values[day] >= max(values[max(0, day - PEAK_HOLDS_DAYS) : day + PEAK_HOLDS_DAYS + 1])
        if stood and all(abs(day - peak) >= PEAKS_APART_DAYS for peak in peaks):
            peaks.append(day)
        if len(peaks) == most:
            break
    return [reading.mean_covars[day] for day in peaks]


def _outliers(reading: Reading) -> list[Row]:
    """The firms that lift the mean by a tenth or more."""
    ranked = reading.top("covar", len(reading.firms))
    typical = ranked[len(ranked) // 2]["covar"] if ranked else 0.0
    outliers = [row for row in ranked if row["covar"] > OUTLIER * typical > 0]
    return outliers if outliers and reading.today["mean_covar"] > 1.1 * _mean_without(reading, outliers) else []


def _mean_without(reading: Reading, firms: list[Row]) -> float:
    return fmean(row["covar"] for row in reading.firms if row not in firms and row["covar"] is not None)


def _level(reading: Reading) -> str:
    """The level and its change are the same series. An exit is named in the same breath, so that it is no good news."""
    now, before, fence = reading.today["mean_covar"], reading.system[-1], reading.today["fence"]
    if now is None:
        return "today's risk could not be estimated"
    asides, gone = [], dropped_out(reading)
    if gone:
        asides.append(f"no longer counting {named([name_of(row) for row in gone])}")
    if outliers := _outliers(reading):
        asides.append(f"{fall(_mean_without(reading, outliers))} without {named([row['firm'] for row in outliers])}")
    text = f"if all have a bad day, the average firm could fall {fall(now)}" + f" ({'; '.join(asides)})" * bool(asides)
    if len(reading.system) > 1 and before["mean_covar"] is not None:
        direction = "up from" if now > before["mean_covar"] else "down from"
        if gone or fall(now) == fall(before["mean_covar"]):
            direction = "against"
        ago = "a week ago" if len(reading.system) > 5 else f"on {before['as_of']}"
        text += f", {direction} {fall(before['mean_covar'])} {ago}" + f" for {before['n_firms']} firms" * bool(gone)
    return text + (f"; the stress fence is {fall(fence)}" if fence is not None else "")


def against_peaks(reading: Reading) -> str | None:
    now, peaks = reading.today["mean_covar"], earlier_peaks(reading)
    if now is None or not peaks:
        return None
    listed = wording.in_prose([f"{fall(value)} on {day}" for day, value in peaks])
    highest_day, highest = max(reading.mean_covars, key=lambda entry: entry[1])
    earlier = f"earlier {'peaks were' if len(peaks) > 1 else 'peak was'} {listed}"
    if highest_day == reading.as_of:
        return f"Today's risk is the highest since the record began on {reading.first_day}; the {earlier}."
    if highest > peaks[0][1]:
        return f"Risk reached a record {fall(highest)} on {highest_day}; the {earlier}."
    return f"Against today's {fall(now)}, the {earlier}."


def why_flag_differs(reading: Reading) -> str | None:
    """`is_stress` compares mean CoVaR with its fence and nothing else, so it can disagree with the headline."""
    is_stress, rules = reading.today["is_stress"], {alert["rule"] for alert in open_alerts(reading)}
    if is_stress and not rules:
        outliers = _outliers(reading)
        if outliers and _mean_without(reading, outliers) <= reading.today["fence"]:
            firms = named([name_of(row) for row in outliers])
            cause = (
                f"without {firms} it is not" if is_weak(reading) else f"that is the doing of {firms}, not of the system"
            )
        elif (median_of(reading.prices, "month") or 0.0) > 0:
            cause = "prices have been rising, and the swings of a rally are no stress"
        else:
            cause = "too few firms share in the rise for an alert"
        return f"By the fence alone this is a stress day, but {cause}."
    if is_stress is False and rules:
        if "stress" in rules:
            cause = "risk has been well below it for some days, with every firm's price known"
            return f"By the fence alone this is no stress day, but the alert stays until {cause}."
        fell = rules & {"joint_breach", "general_fall"}
        cause = "the firms fell together" if fell else "risk is far above the past year's range"
        return f"By the fence alone this is no stress day, but {cause}."
    return None


def section(reading: Reading) -> Section:
    aside = ""
    if open_alerts(reading):
        aside = f" (since {_since(reading)})"
    elif is_weak(reading):
        aside = f" (no system alert is open, but most firms are over {SUNKEN:.0%} below their highs)"
    answer = f"{wording.capitalised(state(reading))}{aside}: {_level(reading)}."
    notes = [against_peaks(reading), why_flag_differs(reading)]
    if (weighted := reading.today["mean_covar_weighted"]) is not None:
        notes.append(f"Weighted by market value, today's figure is {fall(weighted)}.")
    return Section("How bad is it?", answer, list(filter(None, notes)))
