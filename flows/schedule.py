"""The process behind `covarmon serve` that registers the schedule and starts its runs."""

import asyncio
import sys
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from covarmon.config import load_settings
from covarmon.flows.daily import daily
from covarmon.flows.deployment import FLOW_NAME, deployment_name, description, is_named_for
from covarmon.folder import Folder


async def _remove_former(client: PrefectClient, folder: Folder, current: UUID) -> None:
    """What was served under an earlier name would go on scheduling runs that nothing starts. Its past runs stay."""
    for deployment in await client.read_deployments(flow_filter=FlowFilter(name=FlowFilterName(any_=[FLOW_NAME]))):
        if deployment.id != current and not deployment.work_pool_name and is_named_for(folder, deployment.name):
            await client.delete_deployment(deployment.id)


async def serve(folder: Folder, catch_up: bool) -> None:
    monitor = load_settings(folder.config).monitor
    name = deployment_name(folder, monitor)
    runner = Runner(name, limit=1, pause_on_shutdown=False)
    deployment = await runner.aadd_flow(
        daily,
        name=name,
        description=description(monitor),
        schedule=Cron(monitor.schedule, timezone=monitor.timezone),
        parameters={"folder": str(folder.root)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    async with get_client() as client:
        await _remove_former(client, folder, deployment)
        if catch_up:
            await client.create_flow_run_from_deployment(deployment)
    await runner.start()


if __name__ == "__main__":
    asyncio.run(serve(Folder.at(sys.argv[1]), "--catch-up" in sys.argv[2:]))
