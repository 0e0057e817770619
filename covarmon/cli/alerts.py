"""The `alerts` commands."""

from datetime import UTC, date, datetime, time, timedelta
from fnmatch import fnmatchcase
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from covarmon.cli.common import (
    HERE,
    Dir,
    Format,
    FormatOption,
    From,
    To,
    day_option,
    labelled,
    log,
    print_frame,
    print_rows,
)
from covarmon.errors import InputError
from covarmon.folder import Folder

RuleOption = Annotated[str, typer.Option(help="A rule, or a pattern such as 'data_*'.")]
FirmOption = Annotated[str | None, typer.Option(help="Only this firm.")]
app = typer.Typer(no_args_is_help=True, help="List, replay, test and silence alerts.")


def _period(start: date | None, end: date | None) -> tuple[date, date]:
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    return start or date.min, end or date.max


@app.command("list")
def list_alerts(
    folder: Dir = HERE,
    only_open: Annotated[bool, typer.Option("--open", help="Only the latest event of each open episode.")] = False,
    rule: RuleOption = "*",
    firm: FirmOption = None,
    start: From = None,
    end: To = None,
    form: FormatOption = Format.table,
) -> None:
    """List the alert events on record, oldest first.

    Example: covarmon alerts list --dir demo --open
    """
    from covarmon.config.alerts import check_rule
    from covarmon.store.reading import alerts_between, check_firm, read_day
    from covarmon.store.snapshot import open_published

    check_rule(rule)
    with open_published(labelled(folder)) as db:
        check_firm(db, firm)
        alerts = read_day(db, end).open_alerts if only_open else alerts_between(db, *_period(start, end))
    columns = ["as_of", "rule", "firm", "event", "severity", "headline" if form == Format.table else "message"]
    chosen = (alert for alert in alerts if fnmatchcase(alert["rule"], rule) and firm in (None, alert["firm"]))
    print_rows(columns, ([alert[column] for column in columns] for alert in chosen), form)


@app.command()
def replay(
    folder: Dir = HERE,
    events: Annotated[bool, typer.Option("--events", help="List the events instead of counting them.")] = False,
    messages: Annotated[bool, typer.Option("--messages", help="List the news that each message would hold.")] = False,
    rule: RuleOption = "*",
    start: From = None,
    end: To = None,
    form: FormatOption = Format.table,
) -> None:
    """Show, for each year, what the rules now in covarmon.toml would have sent. Nothing is stored or sent.

    Example: covarmon alerts replay --dir demo --rule firm_loss
    """
    from covarmon import admin
    from covarmon.config.alerts import check_rule

    check_rule(rule)
    monitor, (first, last) = labelled(folder), _period(start, end)
    found = admin.replay(monitor, rule, first, last)
    if messages:
        print_frame(admin.message_table(found), form)
    else:
        print_frame(found.events if events else admin.per_year(monitor, found, rule, first, last), form)


@app.command()
def test(folder: Dir = HERE) -> None:
    """Send a real test message to each destination. Exits with 3 if one does not take it.

    Example: covarmon alerts test --dir demo
    """
    from covarmon import admin

    errors = admin.send_test(Folder.at(folder))
    print_rows(
        ["destination", "result"], [(name, f"failed: {error}" if error else "sent") for name, error in errors.items()]
    )
    raise typer.Exit(3 if any(errors.values()) else 0)


@app.command()
def silence(
    author: Annotated[str, typer.Option(help="Who asks for it.")],
    reason: Annotated[str, typer.Option(help="Why.")],
    folder: Dir = HERE,
    rule: RuleOption = "*",
    firm: FirmOption = None,
    until: Annotated[date | None, day_option("--until", help="The last silent day, in the market's time zone.")] = None,
    days: Annotated[float | None, typer.Option(min=0, max=3650, help="Or: days from now.")] = None,
) -> None:
    """Hold back messages for a while. The alerts are still recorded, and so is the silence.

    Example: covarmon alerts silence --dir demo --firm BALSA --days 7 --author "Duty officer" --reason "In resolution"
    """
    from covarmon import admin
    from covarmon.clock import utc_now
    from covarmon.config import load_settings

    if (until is None) == (days is None):
        raise InputError("A silence must expire. Give either --until DATE or --days N.")
    monitor = Folder.at(folder)
    expiry = utc_now() + timedelta(days=days or 0)
    if until:
        zone = ZoneInfo(load_settings(monitor.config).monitor.timezone)
        expiry = datetime.combine(min(until, date(9999, 1, 1)), time.max, zone).astimezone(UTC).replace(tzinfo=None)
    number = admin.silence(monitor, rule, firm, author, reason, expiry)
    print(f"Silence {number} holds until {expiry:%Y-%m-%d %H:%M} UTC.")


@app.command()
def unsilence(number: Annotated[int, typer.Argument(help="The silence's number.")], folder: Dir = HERE) -> None:
    """End a silence now. Alerts that it held back and that are still open go out with the next run.

    Example: covarmon alerts unsilence 1 --dir demo
    """
    from covarmon import admin

    admin.end_silence(Folder.at(folder), number)
    log.info(f"Silence {number} has ended.")


@app.command()
def drop(destination: Annotated[str, typer.Argument(help="Its name or its address.")], folder: Dir = HERE) -> None:
    """Give up on the undelivered message to a destination that is gone for good. Its record stays.

    Example: covarmon alerts drop old-mailbox --dir banks
    """
    from covarmon import admin

    name = admin.drop_message(Folder.at(folder), destination)
    log.info(f"The message to {name} will not be tried again.")
