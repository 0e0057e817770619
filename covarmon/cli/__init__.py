"""The command line: a thin skin over the library. Commands import what they need, so that the quick ones stay quick."""

import logging
import os
import sys
from typing import Annotated

import typer

from covarmon import __version__, host, logs
from covarmon.cli import alerts, briefing, evidence, notes, opinions, reading, running, scenario, setting_up
from covarmon.cli.common import Stderr, log
from covarmon.errors import explained

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    setting_up.init,
    setting_up.check,
    running.run,
    running.demo,
    reading.status,
    running.dashboard,
    running.serve,
    running.prefect_yaml,
    briefing.report,
    reading.sql,
    reading.dictionary,
    scenario.scenario,
    evidence.backtest,
    opinions.analyse,
    running.restate,
    opinions.reproduce,
    setting_up.settings,
):
    # A query may begin with a comment, which is no option.
    app.command(context_settings={"ignore_unknown_options": command is reading.sql})(command)
alerts.app.command()(notes.ack)
alerts.app.command()(notes.note)
app.add_typer(alerts.app, name="alerts")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"covarmon {__version__}")
        raise typer.Exit


@app.callback()
def covarmon(
    version: Annotated[
        bool, typer.Option("--version", is_eager=True, callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A daily systemic-risk monitor for bank supervisors. To try it: covarmon demo --dir demo"""


def main(arguments: list[str] | None = None) -> None:
    handler = Stderr()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    host.prepare_output()
    host.collect_garbage_sparingly()
    try:
        logs.check_format()
        app(arguments, prog_name="covarmon")
    except Exception as error:
        if os.environ.get("COVARMON_DEBUG"):
            raise
        known = explained(error)
        log.error(str(known), extra={"exit_code": known.exit_code})
        sys.exit(known.exit_code)
    finally:
        log.removeHandler(handler)
