"""Store market values and balance sheets from Yahoo, in one currency. A failure here never holds up a run."""

import logging
from collections import Counter
from datetime import date, timedelta
from typing import TYPE_CHECKING

import pandas as pd

from covarmon import wording
from covarmon.analyses.sizes import sizes_in_files
from covarmon.panel.raw import MONEY_KINDS, Issue, Key, bars
from covarmon.sources import valuation
from covarmon.sources.vendor import Refused, Unavailable
from covarmon.stages.context import Run
from covarmon.stages.size_files import review_size_files
from covarmon.store import inputs

if TYPE_CHECKING:
    from covarmon.sources.yahoo_sizes import SizeFetcher

log = logging.getLogger("covarmon")
YAHOO_KINDS = (*MONEY_KINDS, "shares", "exchange_rates")
MILLION = 1e6


class _Sizes:
    """The stored series, and what this run adds to them."""

    def __init__(self, run: Run, fetcher: "SizeFetcher", currency: str, today: date) -> None:
        self.fetcher, self.currency, self.today = fetcher, currency, today
        self.restating = bool(run.options.restate)
        self.stored = inputs.load_observations(run.db, YAHOO_KINDS)
        self.changed: dict[Key, pd.DataFrame] = {}
        self.unknown: dict[str, list[str]] = {}  # for each firm, what is unknown and why
        self._rates_asked: set[str] = set()

    def known(self, kind: str, name: str) -> pd.Series:
        frame = self.changed.get(Key(kind, name), self.stored.get(Key(kind, name)))
        return valuation.NOTHING if frame is None else frame["value"]

    def add(self, kind: str, name: str, fresh: pd.Series) -> None:
        """What Yahoo drops is kept. What it revises stays as it was, unless this is a restatement."""
        fresh, known = fresh[fresh.index <= pd.Timestamp(self.today)].dropna(), self.known(kind, name)
        if len(fresh):
            joined = fresh.combine_first(known) if self.restating else known.combine_first(fresh)
            self.changed[Key(kind, name)] = bars(joined.index, joined)

    def in_millions(self, amounts: pd.Series, quoted_in: str) -> pd.Series:
        currency, worth = valuation.major_unit(quoted_in)
        millions = amounts * worth / MILLION
        if currency == self.currency:
            return millions
        if currency not in self._rates_asked:
            self._rates_asked.add(currency)
            self.add("exchange_rates", currency, self.fetcher.rates(currency, self.currency))
        return valuation.converted(millions, self.known("exchange_rates", currency))

    def explain(self, firm: str, reason: str) -> None:
        self.unknown.setdefault(firm, []).append(reason)

    def fetch_accounts(self, firm: str, symbol: str) -> timedelta:
        """Returns how long it is until the firm is asked for again."""
        try:
            accounts = self.fetcher.accounts(symbol)
        except (Refused, Unavailable) as error:
            self.explain(firm, f"Its shares and balance sheets could not be updated: {error}.")
            return timedelta(days=7 if isinstance(error, Refused) else 1)
        self.add("shares", firm, accounts.shares)
        if accounts.sheets.empty:
            self.explain(firm, "Yahoo gives no balance sheet.")
        for currency, sheets in accounts.sheets.fillna({"currency": ""}).groupby("currency"):
            if not currency:
                self.explain(firm, "Yahoo gives a balance sheet without its currency, which is left out.")
                continue
            for kind in ("assets", "equity"):
                self.add(kind, firm, self.in_millions(sheets[kind], str(currency)))
            if self.in_millions(sheets["assets"], str(currency)).isna().iloc[-1]:
                self.explain(firm, f"Its balance sheet is in {currency}, and Yahoo gives no rate to {self.currency}.")
        return timedelta(days=7)

    def value(self, firm: str, prices: pd.DataFrame, quoted_in: str | None) -> str | None:
        """Add the firm's market values. Returns why the one for its latest price is unknown, if it is."""
        if quoted_in is None:
            return "Yahoo does not name the currency of its price"
        prices = prices[prices.index <= pd.Timestamp(self.today)]
        local = valuation.market_values(self.known("shares", firm), prices)
        values = self.in_millions(local, quoted_in)
        self.add("market_values", firm, values)
        latest = prices.index[prices["close"] > 0].max()
        if latest not in local.index:
            return "its close is missing, or has changed unit"
        if pd.isna(local[latest]):
            return "Yahoo gives no recent share count, or one that is out of line with the last"
        return f"Yahoo gives no rate from {quoted_in} to {self.currency}" if pd.isna(values[latest]) else None


def _update(run: Run, symbols: dict[str, str], today: date) -> None:
    from covarmon.sources.yahoo_session import connect
    from covarmon.sources.yahoo_sizes import SizeFetcher

    db, state = run.db, run.db.state
    currencies = Counter(sorted(valuation.major_unit(quoted)[0] for quoted in state.quoted_in.values()))
    currency = state.sizes_currency or currencies.most_common(1)[0][0]
    due = {firm: date.fromisoformat(state.sizes_due[firm]) if firm in state.sizes_due else date.min for firm in symbols}
    prices = inputs.load_observations(db, ["prices"])
    with connect(run.settings.data, run.store.folder) as session:
        work = _Sizes(run, SizeFetcher(session, today), currency, today)
        for firm in sorted(symbols, key=due.__getitem__):
            was_due = due[firm] <= today or work.restating
            if was_due and not work.fetcher.gave_up:
                due[firm] = today + work.fetch_accounts(firm, symbols[firm])
            elif was_due:
                work.explain(firm, "Its shares and balance sheets were not updated, since Yahoo kept failing.")
            if Key("prices", firm) in prices:
                reason = work.value(firm, prices[Key("prices", firm)], state.quoted_in.get(firm))
                if reason and was_due:  # A lasting gap is recorded weekly, not daily.
                    work.explain(firm, f"Its market value is unknown: {reason}.")
    issues = [Issue(today, firm, "size_unknown", " ".join(reasons)) for firm, reasons in work.unknown.items()]
    with db.transaction():
        inputs.save_observations(db, work.changed, work.stored, forget_others=False)
        inputs.add_issues(db, issues, "source")
        with db.changing_state() as state:
            state.sizes_currency, state.money_unit = currency, f"{currency} million"
            state.sizes_due = {firm: day.isoformat() for firm, day in due.items()}
    if issues:
        log.warning(f"Sizes are missing or old for {wording.listing(work.unknown, 10)}; `data_issues` says why.")


def sizes(run: Run) -> None:
    review_size_files(run)
    settings, state = run.settings, run.db.state
    if not (settings.data.yahoo_sizes and state.quoted_in and run.panel) or sizes_in_files(settings):
        return
    if not state.sizes_currency and inputs.load_observations(run.db, MONEY_KINDS):
        return  # Sizes are still stored from files that have gone, and their unit may be another.
    today = run.panel.dates[-1].item()
    symbols = {firm.id: firm.symbol for firm in settings.firms if firm.symbol and (firm.until or today) >= today}
    try:
        _update(run, symbols, today)
    except (AttributeError, LookupError, OSError, TypeError, ValueError) as error:  # Such as a reply of a new shape.
        log.warning(f"Sizes could not be updated ({type(error).__name__}). The stored ones are kept.")
