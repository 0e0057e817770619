"""The words for a finding, an incident's turns and a rule's alerts. Nothing here decides anything."""

import json
from collections.abc import Sequence
from datetime import date

import numpy as np

from covarmon import wording
from covarmon.alerts import measures
from covarmon.alerts.news import SYSTEM, Alert, Incident, Kind, News, Subject
from covarmon.alerts.policy import Case, Finding
from covarmon.config.alerts import Level
from covarmon.models.arrays import Floats
from covarmon.panel.evidence import KEPT
from covarmon.panel.model import Status
from covarmon.standing.prices import QUARTER, WEEK, YEAR
from covarmon.wording import count, fall, listing, number, plain_fall

Words = tuple[str, str]
"""A headline, and what more there is to say."""
FALLS = ("day", "week", "sinking")
SAYS_MORE = 1.2
"""A second fall is added to a headline if it is this many times the first."""
UNWATCHED = "is no longer watched"
WITHOUT_PRICE = {
    Status.ENDED: "has ended: its price is zero",
    Status.HALTED: "is halted",
    Status.RESUMED: "has no usable price: its source gives only the latest day, so check its symbol",
}
JUMPS = {
    "covar": "now stands to lose much more on a bad day for all firms, as its CoVaR has jumped",
    "sfi": "is now much more exposed to the other firms' losses, as its SFI has jumped",
    "shi": "now passes its losses to the other firms much more strongly, as its SHI has jumped",
}
OF_SEVERAL = {
    "stress": "risk is above its usual range, which marks a stress day",
    "surge": "risk is far above its range of the past year",
    "snri": "network risk (SNRI) is far above its range of the past year",
    "weakness": "many of the firms are on the watchlist",
    "collapse": "a part of it is at the critical level",
    "normal": "prices and risk are within all thresholds",
}
OF_ONE = JUMPS | {
    "normal": "is within all thresholds",
    "community": "now moves with other firms than before",
    "backtest": "has had more large losses than its forecasts allow",
    "stale": "is stale",
}
TOPICS = {
    "general_fall": "the general fall",
    "joint_breach": "the spell of joint losses",
    "stress": "the spell of unusually high risk",
    "covar_surge": "the surge in risk",
    "snri_outlier": "the rise in network risk",
    "firm_loss": "the spell of large losses",
    "firm_covar": "the jump in CoVaR",
    "firm_sfi": "the jump in SFI",
    "firm_shi": "the jump in SHI",
    "community_change": "the change of community",
    "model_backtest": "the run of failed forecasts",
    "data_suspect": "the spell of suspect prices",
    "data_stale": "the gap in the series",
    "data_missing": "the gap in prices",
    "watchlist": "the spell on the watchlist",
}
BRIEFS = {
    "day": "large fall",
    "week": "large fall in five days",
    "sinking": "sinking, with high risk",
    "missing": "no price",
    "doubt": "price in doubt",
}
REMARKS = {
    ("watchlist", "opened"): "joins the watchlist",
    ("watchlist", "escalated"): "has sunk much further",
    ("watchlist", "resolved"): "leaves the watchlist",
    ("data_missing", "resolved"): "trading again",
}


def label(case: Case, subject: Subject) -> str:
    if subject.scope == "firm":
        return wording.label(subject.name, case.figures.names.get(subject.name))
    return {"system": "The system", "series": f"The series {subject.name}"}.get(subject.scope, subject.name)


def _date(case: Case, t: int) -> date:
    return case.figures.panel.dates[t].item()


def _column(case: Case, k: int) -> int:
    return case.figures.panel.firms.index(case.subjects[k].name)


def leading_cause(case: Case, cause: str, t: int, k: int) -> str:
    """The day's fall is told before the week's, even where the week's sets the level."""
    fell_today = cause == "week" and any(row.cause == "day" and row.met[t, k] for row in case.evidence)
    return "day" if fell_today else cause


def _fell(case: Case, cause: str, t: int, k: int) -> str:
    """The day's fall and the week's, where both are findings and the week's says more."""
    facts, day, week = case.facts, case.facts.day[t, k], case.facts.week[t, k]
    if cause == "sinking":
        first = max(t - QUARTER + 1, 0)
        high = first + int(np.nanargmax(facts.price[first : t + 1, k]))
        return f"fell {plain_fall(facts.price[high, k] - facts.price[t, k])} since {_date(case, high)}"
    causes = {row.cause for row in case.evidence if row.met[t, k]}
    if "day" not in causes:
        return f"fell {plain_fall(week)} in five days" + " before its price stopped" * bool(facts.unknown[t, k])
    missed = int(np.nan_to_num(facts.absent_days[t - 1, k])) * bool(facts.unknown[t - 1, k]) if t else 0
    span = f"as trading resumed after {count(missed, 'day')}" if missed else "in a day"
    says_more = "week" in causes and week > SAYS_MORE * day
    return f"fell {plain_fall(day)} {span}" + f", and {plain_fall(week)} in five days" * bool(says_more)


def _last_price(case: Case, t: int, k: int) -> date:
    return _date(case, max(t - int(case.facts.absent_days[t, k]), 0))


def _of_firm(case: Case, cause: str, t: int, k: int) -> str:
    facts = case.facts
    if cause in FALLS:
        is_in_doubt = (
            case.measures["data_suspect"][t if cause == "day" else max(t - WEEK + 1, 0) : t + 1, k] == 1
        ).any()
        is_deeper = cause == "week" and facts.drawdown[t, k] > SAYS_MORE * facts.week[t, k]
        depth = f", to {plain_fall(facts.drawdown[t, k])} below its high" if is_deeper else ""
        return _fell(case, cause, t, k) + (", a move that is in doubt" if is_in_doubt else depth)
    if cause in ("unknown", "missing"):
        if not facts.absent_days[t, k]:
            return "has no usable move on this day"
        state = WITHOUT_PRICE.get(case.figures.panel.status[t, _column(case, k)])
        return state or f"has had no price since {_last_price(case, t, k)}"
    if cause in OF_ONE:
        return OF_ONE[cause]
    state = {"listed": "is on the watchlist, and ", "incident": "has an open incident, and "}.get(cause, "")
    return f"{state}is {plain_fall(facts.drawdown[t, k])} below its high"


def _of_several(case: Case, cause: str, t: int, k: int) -> str:
    facts, firms = case.facts, int(case.facts.firms[t, k])
    if cause in FALLS:
        traded = int(facts.traded[t, k])
        few = f", of the {traded} with a price," * (0 < 2 * traded < firms and cause != "sinking")
        return f"the typical firm{few} {_fell(case, cause, t, k)}" + ", with unusually high risk" * (cause == "sinking")
    if cause == "unknown" and not facts.unknown[t, k]:
        return "the day's risk could not be estimated"
    if cause == "unknown":
        return f"the day's move is unknown for {firms - int(facts.traded[t, k])} of its {firms} firms"
    if cause in ("missing", "gaps"):
        lacking = round(facts.missing[t, k] * firms)
        since = f" since {_last_price(case, t, k)}" * (cause == "missing")
        which = f"all {firms} of its firms" if lacking == firms else f"{lacking} of its {firms} firms"
        return f"{which} {'has' if lacking == 1 else 'have'} had no price{since or ' for days'}"
    if cause in OF_SEVERAL:
        return OF_SEVERAL[cause]
    below = f"the typical firm is {plain_fall(facts.drawdown[t, k])} below its high"
    return f"an incident is still open, and {below}" if cause == "incident" else below


def reason(case: Case, cause: str, t: int, k: int) -> str:
    """A clause. A firm's follows its name; that of the system or a group stands alone."""
    return (_of_several if case.subjects[k].scope in ("system", "group") else _of_firm)(case, cause, t, k)


def _largest_falls(case: Case, t: int, k: int) -> str:
    panel, among = case.figures.panel, case.figures.firms_of(case.subjects[k]) & case.figures.member[t]
    moves = np.nan_to_num(np.where(among, panel.moves[t], np.nan))
    named = ", ".join(f"{panel.firms[j]} {plain_fall(-moves[j])}" for j in np.argsort(moves)[:3] if moves[j] < 0)
    return f"Largest falls of the day: {named}." if named else ""


def _doubt(case: Case, t: int, k: int) -> Words:
    firm, excluded = case.subjects[k].name, (_date(case, t), "A price move was excluded as a data fault. ")
    day, text = measures.doubts(case.figures).get((t, _column(case, k)), excluded)
    readings, _, evidence = text.partition(". ")
    supposing, action = (
        ("it was a split or a rights issue", "exclude") if text.endswith(KEPT) else ("the move was real", "keep")
    )
    advice = (
        f"If {supposing}, add these lines to covarmon.toml and run `covarmon restate --from {day}`:\n"
        f"[[corrections]]\nfirm = {json.dumps(firm, ensure_ascii=False)}\ndate = {day}\n"
        f'action = "{action}"  # or give the true move as return_percent, or the exchange\'s factor\n'
        'reason = "Checked with the exchange"'
    )
    return f"{label(case, case.subjects[k])}: {readings[0].lower()}{readings[1:]}", f"{evidence} {advice}".strip()


def _peers(case: Case, t: int, k: int) -> str:
    labels, j = case.figures.firm["community"][t], _column(case, k)
    return (
        listing(firm for i, firm in enumerate(case.figures.panel.firms) if labels[i] == labels[j] and i != j) or "none"
    )


def _detail(case: Case, cause: str, t: int, k: int) -> str:
    rules, figures, subject = case.settings.alerts, case.figures, case.subjects[k]
    if cause in FALLS and subject.firm:
        others = case.facts.others_day[t, k]
        return f"The typical firm {wording.moved(-others)} that day." if wording.known(others) else ""
    if cause in FALLS:
        return _largest_falls(case, t, k)
    if cause in ("stress", "surge"):
        now, fence = figures.system["mean_covar"][t], figures.system["fence"][t]
        limit = f"; the upper limit of its usual range is {fall(fence)}" * wording.known(fence)
        return f"Mean CoVaR is a fall of {fall(now)} in a day{limit}."
    if cause == "snri":
        before, now = figures.system["snri_comparable"][t - 1 : t + 1]
        return f"SNRI went from {number(before)} to {number(now)} in a day."
    if cause in JUMPS:
        values, shown = figures.firm[cause][:, _column(case, k)], fall if cause == "covar" else number
        usual = np.nanmedian(values[max(t - getattr(rules, f"firm_{cause}").baseline_days, 0) : t])
        return f"It rose from a usual {shown(usual)} to {shown(values[t])}, far more than its peers' did."
    if cause == "community":
        then = t - measures.community_lag(rules.community_change)
        return f"Its peers are now {_peers(case, t, k)}; on {_date(case, then)} they were {_peers(case, then, k)}."
    if cause == "backtest":
        excess = case.measures["model_backtest"][t, k]
        return (
            f"In the last {rules.model_backtest.window} trading days, breaches of its VaR or of the network's forecast "
            f"were {excess:.1f} standard deviations above those expected, so its figures understate its risk."
        )
    return {
        "listed": "It is a list to look into, not a forecast of failure.",
        "missing": "Without a price, risk is unknown, not low. For a firm that has left, set `until` under [[firms]].",
        "stale": "Its next value is over `max_age_days` overdue, so the models go on without it. Check its source.",
    }[cause]


def _said(case: Case, cause: str, t: int, k: int) -> Words:
    subject = case.subjects[k]
    if cause == "doubt":
        return _doubt(case, t, k)
    clause = reason(case, cause, t, k)
    if subject == SYSTEM:
        headline = f"General fall: {clause}" if cause in ("day", "week") else wording.capitalised(clause)
    else:
        headline = f"{label(case, subject)}{':' * (subject.scope == 'group')} {clause}"
    if cause == "missing" and subject.firm and any(x.cause == "far_below" and x.met[t, k] for x in case.evidence):
        headline += f", {wording.down_from_high(case.facts.drawdown[t, k], None)}"
    return headline, _detail(case, cause, t, k)


def _size(case: Case, cause: str, t: int, k: int) -> float | None:
    prices = case.facts.price[max(t - QUARTER + 1, 0) : t + 1, k]
    sizes = {"day": case.facts.day[t, k], "week": case.facts.week[t, k], "sinking": np.nanmax(prices) - prices[-1]}
    return round(float(sizes[cause]), 6) if cause in sizes else None


def turn(case: Case, kind: Kind, level: Level, findings: Sequence[Finding], t: int, k: int) -> News:
    """The first finding leads."""
    causes = list(dict.fromkeys(leading_cause(case, row.cause, t, k) for row in findings))
    headline, detail = _said(case, causes[0], t, k)
    about_data = [cause for cause in causes[1:] if cause not in FALLS]
    detail = " ".join([detail, *(". ".join(_said(case, cause, t, k)) for cause in about_data)])
    brief = "; ".join(BRIEFS[cause] for cause in (causes[0], *about_data))
    rules = tuple(sorted({str(row.rule) for row in findings}))
    size = _size(case, causes[0], t, k)
    return News(_date(case, t), case.subjects[k], kind, level, True, rules, causes[0], headline, brief, detail, size)


def _damage(case: Case, subject: Subject, opened: date, t: int) -> tuple[float, float]:
    """The typical firm's fall, at its worst and on row `t`, from its high of the year before `opened`."""
    figures, first = case.figures, max(case.figures.panel.rows_through(opened) - 1, 0)
    prices: Floats = figures.prices.last_level[:, figures.firms_of(subject) & figures.member[t]]
    has_traded = np.isfinite(figures.panel.moves[t, figures.firms_of(subject) & figures.member[t]])
    below = np.fmax.reduce(prices[max(first - YEAR, 0) : first + 1], axis=0) - prices[first : t + 1]
    below = below[:, np.isfinite(below[-1])] if not has_traded.any() else below[:, has_traded & np.isfinite(below[-1])]
    typical = np.median(below, axis=1) if below.size else np.full(1, np.nan)
    return float(np.fmax.reduce(typical)), float(typical[-1])


def _stands(below_high: float) -> str:
    return (
        "back at its earlier high" if below_high < 0.005 else f"still {plain_fall(below_high)} below its earlier high"
    )


def closing(case: Case, incident: Incident, t: int, k: int) -> News:
    """An end of trouble is no recovery, so it says where prices stand. It keeps the incident's routes."""
    subject, name = incident.subject, label(case, incident.subject)
    headline, brief, detail = f"{name} {UNWATCHED}", "no longer watched", ""
    if case.present[t, k]:
        worst, now = _damage(case, subject, incident.opened, t)
        who = "its price" if subject.firm else "the typical firm"
        whose = "The system's incident" if subject == SYSTEM else f"{name}: the incident"
        headline, brief = f"{whose} has closed, with {who} {_stands(now)}", f"incident closed; {_stands(now)}"
        detail = (
            f"It opened on {incident.opened}. At the worst, {who} was {plain_fall(worst)} below the high before it."
        )
    level = incident.gravest.level
    return News(_date(case, t), subject, "closed", level, False, incident.rules, "closed", headline, brief, detail)


def withdrawal(case: Case, wrong: News) -> News:
    """It takes the routes of the news that it takes back."""
    t, k = case.figures.panel.rows_through(wrong.day) - 1, case.subjects.index(wrong.subject)
    move, who = -case.facts.day[t, k], label(case, wrong.subject) if wrong.subject.firm else "the typical firm"
    detail = "The corrected figures do not bear it out."
    if wrong.kind == "closed":
        detail = "On the corrected figures the incident is still open."
    elif _date(case, t) == wrong.day and wording.known(move):
        detail = f"On the corrected figures, {who} {wording.moved(move)} that day."
    said = f"Withdrawn: {wrong.headline}", "earlier news withdrawn", detail
    return News(
        wrong.day,
        wrong.subject,
        "withdrawn",
        wrong.level,
        True,
        wrong.rules,
        "withdrawn",
        *said,
        None,
        wrong.incident_id,
    )


def alert(case: Case, rule: str, t: int, k: int, *, is_first: bool, is_late: bool) -> Words:
    cause = leading_cause(case, next(row.cause for row in case.rules[rule] if row.met[t, k]), t, k)
    headline, detail = _said(case, cause, t, k)
    if cause == "listed":
        what = "joins the watchlist" if is_first else "has sunk much further"
        drawdown, typical = case.facts.drawdown[t, k], case.facts.drawdown[t, 0]
        headline = f"{label(case, case.subjects[k])} {what}: {wording.down_from_high(drawdown, typical)}"
    if is_late:
        return f"{headline}, on {_date(case, t)}", f"This came to light with a late or corrected price. {detail}"
    return headline, detail


def resolution(case: Case, last: Alert, t: int, k: int) -> Words:
    name, since = label(case, last.subject), f"The episode opened on {last.opened}."
    topic = TOPICS[last.rule]
    topic = wording.capitalised(topic) if last.subject == SYSTEM else f"{name}: {topic}"
    if last.rule not in case.rules or not case.present[t, k]:
        why = "It has left the monitor." if last.rule in case.rules else "The rule was switched off."
        return f"{topic} {UNWATCHED}", f"{why} {since}"
    if last.subject.scope == "series" or last.rule in ("community_change", "model_backtest", "data_suspect"):
        return f"{topic} is over", since
    stands = _stands(_damage(case, last.subject, last.opened, t)[1])
    if last.rule == "watchlist":
        return f"{name} leaves the watchlist, with its price {stands}", since
    if last.rule == "data_missing":
        back = t + 1 - case.settings.alerts.data_missing.calm_days
        move = -case.facts.day[back, k]
        size = f", {wording.price_move(move)} from its last price" if wording.known(move) else ""
        return f"{name} is trading again{size}", f"Prices resumed on {_date(case, back)}. Only the gap is over."
    return f"{topic} is over, with {'its price' if last.subject.firm else 'the typical firm'} {stands}", since


def corrected(last: Alert) -> Words:
    return f"Withdrawn: {last.headline}", "The corrected figures do not bear it out."


def remark(alert: Alert, kind: Kind, incident_id: int | None = None) -> News:
    """A stale series is told at once. Other remarks can wait."""
    brief, urgent = REMARKS.get((alert.rule, alert.event), ""), alert.rule == "data_stale" and kind == "remark"
    said = alert.headline, brief, alert.detail
    return News(
        alert.as_of, alert.subject, kind, alert.level, urgent, (alert.rule,), alert.rule, *said, None, incident_id
    )
