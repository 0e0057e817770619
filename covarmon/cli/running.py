"""Commands that run the monitor."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from covarmon import wording
from covarmon.cli.common import HERE, Dir, Start, Until, day_option, log, print_rows, progress_bar
from covarmon.cli.reading import print_reading
from covarmon.errors import InputError
from covarmon.folder import Folder

if TYPE_CHECKING:
    from covarmon.pipeline import Outcome
    from covarmon.stages.context import Restate

STAGE_LABELS = {
    "ingest": "Reading data",
    "sizes": "Reading sizes",
    "estimate": "Estimating days",
    "analyse": "Second opinions",
}
Host = Annotated[str | None, typer.Option(help="The dashboard's address. Any but loopback needs dashboard.auth.")]
Port = Annotated[int | None, typer.Option(min=1, max=65535, help="The dashboard's port.")]


def _execute(monitor: Folder, until: date | None = None, restate: "Restate | None" = None) -> "Outcome":
    from covarmon.flows.executor import execute
    from covarmon.pipeline import run_monitor
    from covarmon.stages.context import Options

    with progress_bar() as update:
        return run_monitor(
            monitor,
            Options(
                until, restate, execute, lambda p: update(STAGE_LABELS.get(p.stage, "Publishing"), p.done, p.total)
            ),
        )


def _finish(monitor: Folder, outcome: "Outcome") -> None:
    from covarmon.config import load_settings
    from covarmon.health import check_health
    from covarmon.store.snapshot import open_published

    settings = load_settings(monitor.config)
    with open_published(monitor) as db:
        print_reading(db, settings.monitor.name)
        if late := check_health(db, monitor, settings.monitor).late:
            log.warning(late)
    raise typer.Exit(3 if outcome.undelivered else 0)


def run(folder: Dir = HERE, until: Until = None) -> None:
    """Fetch data, estimate every day not yet stored, evaluate alerts, publish and deliver. Safe to repeat.

    Example: covarmon run --dir banks --until 2008-09-17
    """
    monitor = Folder.at(folder)
    outcome = _execute(monitor, until)
    log.info(
        f"Estimated {wording.count(outcome.days_estimated, 'day')}."
        if outcome.days_estimated
        else "No new trading day."
    )
    _finish(monitor, outcome)


def demo(folder: Dir = HERE, start: Start = None, until: Until = None) -> None:
    """Create and run a monitor on a simulated market, with no network or key.

    Example: covarmon demo --dir demo
    """
    from covarmon.config import load_settings, template

    monitor = Folder.at(folder)
    if not monitor.config.exists():
        template.write_config(monitor, template.preset_text("simulated"), start=start)
    elif not load_settings(monitor.config).data.simulated:
        raise InputError(f"{monitor.root} holds a real monitor, which was left as it is. Give the demo another --dir.")
    outcome = _execute(monitor, until)
    log.info(f"To explore it: covarmon dashboard --dir {folder}")
    _finish(monitor, outcome)


def restate(
    folder: Dir = HERE,
    start: Annotated[date | None, day_option("--from", help="Default: the first day that a change affects.")] = None,
    reason: Annotated[str, typer.Option(help="Why; kept in the view `restatements`.")] = "",
    adopt_defaults: Annotated[
        bool, typer.Option("--adopt-defaults", help="Move to this version's default models, which `status` lists.")
    ] = False,
) -> None:
    """Recompute published days after a revision or a changed setting. The old values stay queryable.

    Example: covarmon restate --dir banks --from 2024-01-02 --reason "Vendor corrected a split"
    """
    from covarmon.stages.context import Restate
    from covarmon.store import results
    from covarmon.store.snapshot import open_published

    monitor = Folder.at(folder)
    outcome = _execute(monitor, restate=Restate(start, reason, adopt_defaults))
    number = outcome.restatement or 0
    with open_published(monitor) as db:
        moved, flipped = results.what_moved(db, number), results.stress_days_changed(db, number)
    print(
        f"Restatement {number} recomputed {wording.count(outcome.days_estimated, 'day')}. What moved, and the "
        "largest change:"
    )
    rows = [list(row.values()) if row["changed"] else [*list(row.values())[:3], *[None] * 4] for row in moved]
    print_rows(list(moved[0]), rows)
    print(f"Days whose stress flag changed: {wording.listing(map(str, flipped), 10) or 'none'}.")
    print("The earlier values are in the superseded_* views. Alerts on record stay as they were.")
    raise typer.Exit(3 if outcome.undelivered else 0)


def dashboard(folder: Dir = HERE, host: Host = None, port: Port = None) -> None:
    """Serve the dashboard until interrupted.

    Example: covarmon dashboard --dir demo --port 8501
    """
    from covarmon.dashboards.launcher import start_dashboard
    from covarmon.processes import supervise

    with supervise() as services:
        start_dashboard(services, Folder.at(folder), host, port)
        services.wait()


def serve(
    folder: Dir = HERE,
    host: Host = None,
    port: Port = None,
    catch_up: Annotated[bool, typer.Option(help="Run once at the start, as well as on the schedule.")] = True,
) -> None:
    """Run the schedule and the dashboard until interrupted, with a local Prefect server unless PREFECT_API_URL is set.

    Example: covarmon serve --dir banks
    """
    from covarmon.dashboards.launcher import start_dashboard
    from covarmon.flows.services import start_schedule
    from covarmon.processes import supervise

    monitor = Folder.at(folder)
    with supervise() as services:
        start_dashboard(services, monitor, host, port)
        start_schedule(services, monitor, catch_up)
        services.wait()


def prefect_yaml(
    folder: Dir = HERE,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a prefect.yaml that differs.")] = False,
) -> None:
    """Write the prefect.yaml that deploys this monitor to a Prefect server and worker of your own.

    Example: covarmon prefect-yaml --dir banks
    """
    from covarmon.flows.deployment import write_prefect_file

    path = write_prefect_file(Folder.at(folder), overwrite=overwrite)
    log.info(f"Wrote {path}. Next, in that folder: `prefect deploy --all`.")
