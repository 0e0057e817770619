"""How bad is it? The system's level, and its risk against its usual range and its earlier peaks."""

from datetime import date
from statistics import fmean

from covarmon import wording
from covarmon.presentation.story.parts import Section, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading
from covarmon.wording import fall

RISK = "The average firm's fall on a bad day (mean CoVaR)"
PEAK_HOLDS_DAYS = 20
PEAKS_APART_DAYS = 250
OUTLIER = 2.5
"""A firm whose CoVaR is this many times the median firm's distorts the mean."""


def level_is(reading: Reading) -> str:
    return f"the system's level is {reading.level}"


def dropped_out(reading: Reading) -> list[Row]:
    """Firms that were in the network in the past week, and no longer are."""
    return [row for row in reading.prices if 0 < (row["last_in_network"] or 0) < len(reading.system)]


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


def _risk(reading: Reading) -> str:
    """Mean CoVaR, with its horizon and its odds. An exit is named in the same breath, so that it is no good news."""
    now, before, fence = reading.today["mean_covar"], reading.system[-1], reading.today["fence"]
    if now is None:
        return "the day's risk could not be estimated"
    asides, gone = [], dropped_out(reading)
    if outliers := _outliers(reading):
        asides.append(f"{fall(_mean_without(reading, outliers))} without {named([row['firm'] for row in outliers])}")
    if gone:
        asides.append(f"no longer counting {named([row['firm'] for row in gone])}")
    elif len(reading.system) > 1 and before["mean_covar"] is not None:
        ago = "a week ago" if len(reading.system) > 5 else f"on {before['as_of']}"
        asides.append(f"{fall(before['mean_covar'])} {ago}")
    asides.append("too little history to say what is usual" if fence is None else f"over {fall(fence)} is unusual")
    odds = f"1 in {1 / reading.today['tail']:,.0f}"
    return (
        f"if the others all have a bad day tomorrow, the average firm has a {odds} chance "
        f"of falling {fall(now)} or more that day ({'; '.join(asides)})"
    )


def against_peaks(reading: Reading) -> str | None:
    now, peaks = reading.today["mean_covar"], earlier_peaks(reading)
    if now is None or not peaks:
        return None
    listed = wording.in_prose([f"{fall(value)} on {day}" for day, value in peaks])
    highest_day, highest = max(reading.mean_covars, key=lambda entry: entry[1])
    earlier = f"earlier {'peaks were' if len(peaks) > 1 else 'peak was'} {listed}"
    if highest_day == reading.as_of:
        return f"{RISK} is the highest since the record began on {reading.first_day}; the {earlier}."
    if highest > peaks[0][1]:
        return f"{RISK} reached a record {fall(highest)} on {highest_day}; the {earlier}."
    return f"{RISK} is {fall(now)}; its {earlier}."


def section(reading: Reading) -> Section:
    """A fall that set the level is what happened, and is not told twice."""
    why = "" if reading.verdict["cause"] in ("day", "week", "normal") else f", as {reading.reason}"
    answer = f"{wording.capitalised(level_is(reading))}{why}; {_risk(reading)}."
    notes = [against_peaks(reading)]
    if (weighted := reading.today["mean_covar_weighted"]) is not None:
        notes.append(f"Weighted by market value, it is {fall(weighted)}.")
    return Section("How bad is it?", answer, list(filter(None, notes)))
