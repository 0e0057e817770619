"""The process behind `covarmon serve` that registers the schedule and starts its runs."""

import asyncio
import hashlib
import sys

from prefect import get_client
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from covarmon.config import load_settings
from covarmon.flows.daily import daily
from covarmon.folder import Folder


async def serve(folder: Folder, catch_up: bool) -> None:
    monitor = load_settings(folder.config).monitor
    name = f"monitor-{hashlib.sha256(str(folder.root).encode()).hexdigest()[:8]}"  # Monitors may share a server.
    runner = Runner(name, limit=1, pause_on_shutdown=False)
    deployment = await runner.aadd_flow(
        daily,
        name=name,
        description=monitor.name,
        schedule=Cron(monitor.schedule, timezone=monitor.timezone),
        parameters={"folder": str(folder.root)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    if catch_up:
        async with get_client() as client:
            await client.create_flow_run_from_deployment(deployment)
    await runner.start()


if __name__ == "__main__":
    asyncio.run(serve(Folder.at(sys.argv[1]), "--catch-up" in sys.argv[2:]))
