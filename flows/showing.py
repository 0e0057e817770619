"""What a run shows in Prefect's interface: its log, and the reading as an artifact."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from uuid import UUID

from prefect import get_client, get_run_logger, runtime
from prefect.artifacts import create_markdown_artifact
from prefect.exceptions import MissingContextError

from covarmon import logs, wording
from covarmon.config import salvage_settings
from covarmon.config.operation import MonitorSettings
from covarmon.flows.deployment import FLOW_NAME, identity, title
from covarmon.folder import Folder
from covarmon.presentation.story import Story, tell
from covarmon.store.reading import read_day
from covarmon.store.snapshot import open_published

log = logging.getLogger("covarmon")


class _ToPrefect(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        details = {name: getattr(record, name) for name in logs.DETAILS if hasattr(record, name)}
        with suppress(MissingContextError):  # From a thread that is no part of the run.
            get_run_logger().log(record.levelno, record.getMessage(), extra=details)


@contextmanager
def logging_to_prefect() -> Iterator[None]:
    handler = _ToPrefect()
    with ExitStack() as undo:
        undo.callback(log.removeHandler, handler)
        undo.callback(log.setLevel, log.level)
        undo.callback(setattr, log, "propagate", log.propagate)
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        log.propagate = False  # Prefect's own logger writes to the console.
        yield


def _without_traceback(record: logging.LogRecord) -> bool:
    """Our errors name their cause and remedy. A traceback would bury that, and the errors behind it can quote a URL."""
    is_ours = getattr(record, "flow_name", None) == FLOW_NAME
    if is_ours and not os.environ.get("COVARMON_DEBUG"):
        record.exc_info = record.exc_text = None
    return True


def hide_tracebacks() -> None:
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_without_traceback)


def _literal(text: str) -> str:
    """A firm's name can make no link, picture or HTML."""
    escaped = re.sub(r"([\\`*_\[\]<>#|~&])", r"\\\1", wording.one_line(text))
    return re.sub(r"(://|@|(?<=www)\.)", "\u200b\\1", escaped)  # Nor does a bare address become a link.


def as_markdown(name: str, story: Story) -> str:
    paragraphs = [f"## {_literal(name)}: {_literal(story.headline)}", _literal(story.dateline)]
    for section in story.sections:
        paragraphs += [f"### {section.question}", _literal(section.text)]
    return "\n\n".join(paragraphs)


def _attach(folder: Folder, monitor: MonitorSettings, summary: str, markdown: str) -> None:
    """Under one key for each monitor, whose page in Prefect lists every day's."""
    key = "-".join([*re.findall(r"[a-z0-9]+", monitor.name.lower()), identity(folder)])
    create_markdown_artifact(markdown, key=key, description=_literal(summary))


@contextmanager
def _harmlessly() -> Iterator[None]:
    """The run's work is done by now, so nothing that goes wrong in showing it may change its outcome."""
    try:
        yield
    except Exception as error:
        log.warning(f"The outcome could not be attached to this run ({type(error).__name__}).")


@_harmlessly()
def show_reading(folder: Folder) -> None:
    """Also names and tags the run, so that the list of runs shows the day that each reached and how grave it was."""
    monitor = salvage_settings(folder.config).monitor
    with open_published(folder) as db:
        reading = read_day(db)
    story = tell(reading)
    is_grave = story.tone in ("warning", "critical")
    log.log(logging.WARNING if is_grave else logging.INFO, f"{story.headline}. {story.dateline}")
    _attach(folder, monitor, story.headline, as_markdown(monitor.name, story))
    with get_client(sync_client=True) as client:
        name, tags = f"{title(monitor)} {reading.as_of}", [*runtime.flow_run.tags, story.tone]
        client.update_flow_run(UUID(runtime.flow_run.id), name=name, tags=tags)


@_harmlessly()
def show_failure(folder: Folder, error: Exception) -> None:
    """In place of a reading: the last one published may be calm on a day that is not."""
    monitor = salvage_settings(folder.config).monitor
    _attach(folder, monitor, "This run failed", f"## This run failed\n\n{_literal(str(error))}")
