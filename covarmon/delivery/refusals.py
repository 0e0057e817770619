"""A wrong URL stops neither the day's results nor the other destinations. They are told of it, once."""

from collections.abc import Sequence

from covarmon.delivery import routing
from covarmon.delivery.destinations import Destination, problems_of
from covarmon.errors import InputError
from covarmon.store import outbox
from covarmon.store.database import Database

HEADLINE = "Someone is not getting this monitor's messages"
MEANWHILE = "The monitor runs as usual, and the messages for that destination wait until the URL is mended."


def tell_others(db: Database, destinations: Sequence[Destination]) -> None:
    problems = problems_of(destinations)
    if untold := [problem for problem in problems if problem not in db.state.refused_urls]:
        routing.queue_notices(db, destinations)  # Earlier notices are for everyone; the next is for the others only.
        outbox.add_notice(db, "run_failed", "warning", HEADLINE, " ".join([*untold, MEANWHILE]))
        routing.queue_notices(db, [destination for destination in destinations if not destination.problem])
    if any(destination.service or destination.problem for destination in destinations):  # Not so in a run by hand.
        with db.changing_state() as state:
            state.refused_urls = problems


def fail_if_any(destinations: Sequence[Destination]) -> None:
    """For the end of a run, whose exit code must show that the configuration is wrong."""
    if problems := problems_of(destinations):
        error = InputError(" ".join([*problems, "The results are published, and its messages wait."]))
        error.reported = True
        raise error
