"""Tell the user what is wrong with the files of sizes. Nothing here stops a run, since alerts do not need sizes."""

import json
import logging
import re
from collections.abc import Iterator, Sequence

from covarmon.analyses.size_checks import check_sizes
from covarmon.panel.model import Panel
from covarmon.panel.raw import ALL_FIRMS, MONEY_KINDS, Issue, Raw
from covarmon.sources.currencies import foreign_series, monitor_currency
from covarmon.stages.context import Run
from covarmon.standing.size_issues import Finding, findings
from covarmon.store import standing
from covarmon.wording import listing

log = logging.getLogger("covarmon")
MOST_WARNINGS = 10


def _rename_advice(unmatched: Sequence[str], lacking: Sequence[str]) -> str:
    """Vendors add to a firm's id, as in `JPM US Equity` or `JPM.N`."""

    def stem(name: str) -> str:
        return re.split(r"[ .:]", name)[0].casefold()

    pairs = [(old, new) for old in unmatched for new in lacking if stem(old) == stem(new)]
    entries = ", ".join(" = ".join(json.dumps(name, ensure_ascii=False) for name in pair) for pair in pairs)
    example = f"`rename = {{ {entries} }}`" if pairs else "`rename`"
    return f"Give them the firms' ids with {example} in their [[files]] entry."


def _unmatched(raw: Raw, firms: Sequence[str]) -> Iterator[tuple[str, bool]]:
    """For each kind of size with ids that are no firm's: a sentence, and whether some firm lacks that size."""
    for kind in MONEY_KINDS:
        given = [key.name for key in raw.of([kind])]
        unmatched = [name for name in given if name not in firms and name not in raw.declined]
        lacking = [firm for firm in firms if firm not in given]
        if unmatched:
            text = f"The ids {listing(unmatched, 10)} in the file of {kind.replace('_', ' ')} match no firm"
            gap = f", and it has nothing for {listing(lacking, 10)}. {_rename_advice(unmatched, lacking)}"
            yield (text + gap, True) if lacking else (f"{text}, and are not used.", False)


def _withhold_foreign(run: Run, raw: Raw, firms: Sequence[str]) -> dict[str, str]:
    """Mark the series in another currency, and return a sentence for each of their firms."""
    shown = {key: marks for key, marks in raw.size_currencies.items() if key.name in firms}
    currency = monitor_currency(shown, run.settings.data.money_unit)
    foreign = foreign_series(shown, currency)
    with run.db.changing_state() as state:
        no_longer_given = [entry for entry in state.foreign_sizes if tuple(entry) not in raw.series]
        state.foreign_sizes = sorted([*no_longer_given, *map(list, foreign)])
    return {
        key.name: f"Its sizes in {mark} are withheld, since they cannot be added to sizes in {currency}. Request all "
        "sizes in one currency, and name that in `money_unit` under [data]."
        for key, mark in foreign.items()
    }


def _warn(problems: Sequence[Issue] | Sequence[Finding]) -> None:
    for problem in problems[:MOST_WARNINGS]:
        log.warning(f"{problem.series}: {problem.detail}" if problem.series != ALL_FIRMS else problem.detail)
    if len(problems) > MOST_WARNINGS:
        log.warning(f"And {len(problems) - MOST_WARNINGS} more about sizes; see the view `data_issues`.")


def review_size_files(run: Run) -> None:
    """Ids and currencies are about a whole file, so their issues are dated on the first day and written anew."""
    if not (run.raw and run.panel):
        return
    firms, day = run.panel.firms, run.panel.dates[0].item()
    with run.db.transaction():
        foreign = _withhold_foreign(run, run.raw, firms)
        issues = [Issue(day, firm, "size_currency", detail) for firm, detail in foreign.items()]
        unmatched = [text for text, leaves_a_gap in _unmatched(run.raw, firms) if leaves_a_gap]
        issues += [Issue(day, ALL_FIRMS, "size_unmatched", text) for text in unmatched]
        standing.replace_file_issues(run.db, issues)
    _warn(issues)


def record_findings(run: Run, panel: Panel, found: Sequence[Finding], first: int) -> None:
    """Each spell that reaches into the days from row `first` on gets one data issue. One that lasts warns daily."""
    start, end = panel.dates[first].item(), panel.dates[-1].item()
    current = [finding for finding in found if finding.last >= start]
    new = [f for f in current if not standing.has_issue(run.db, f.series, f.kind, f.first, f.last)]
    standing.add_size_issues(run.db, [Issue(max(f.first, start), f.series, f.kind, f.detail) for f in new])
    _warn([finding for finding in current if finding in new or finding.last == end])


def preview_sizes(run: Run) -> None:
    """For `check`: all that a run would say of the sizes, over their whole history, and ids that are merely unused."""
    review_size_files(run)
    if not (run.raw and run.panel and run.raw.of(MONEY_KINDS)):
        return
    for text, leaves_a_gap in _unmatched(run.raw, run.panel.firms):
        if not leaves_a_gap:
            log.info(text)
    sizes = check_sizes(run.panel, standing.load_sizes(run.db), run.settings)
    found = sorted(findings(run.panel, sizes, run.settings.data.money_unit), key=lambda f: f.last, reverse=True)
    _warn([f._replace(detail=f"{f.detail} ({f.first} to {f.last})") for f in found])
