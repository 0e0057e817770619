import asyncio
import hashlib
import os
import re
import shutil
import subprocess
from uuid import UUID

import pandas as pd
import psutil
from support.evenings import Evenings, quick_monitor
from support.monitors import END, ok, one, quiet_market, sql
from support.prefect import PREFECT, api, runs_of, scheduled_runs_completed, shown
from support.servers import Vendors, eventually
from support.warm import python

from covarmon.config.operation import MonitorSettings
from covarmon.flows import deployment
from covarmon.folder import Folder
from covarmon.pipeline import STAGES
from covarmon.progress import read_progress

RUN_FLOW = """
import sys
from covarmon.flows.daily import daily
print(daily(sys.argv[1], sys.argv[2], retry_seconds=0.1))
"""
CREATE_POOL = """
import covarmon.flows
from prefect import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.workers.process import ProcessWorker
pool = WorkPoolCreate(name="covarmon", type="process", base_job_template=ProcessWorker.get_default_base_job_template())
with get_client(sync_client=True) as client:
    client.create_work_pool(pool)
"""  # `prefect work-pool create` would call GitHub.


def test_the_default_preset_through_real_clients_to_a_real_email(prefect, data, web, mailbox, tmp_path, monkeypatch):
    def read(path):
        return pd.read_csv(path, index_col=0, parse_dates=True)

    vendors = Vendors(web)
    vendors.prices = {path.stem.replace("BK", "BNY"): read(path) for path in (data / "us-gsib").iterdir()}
    vendors.prices |= {
        "^GSPC": read(data / "market/GSPC.csv"),
        "^VIX": read(data / "fred/VIXCLS.csv").set_axis(["Adj Close"], axis=1),
    }
    vendors.macro = {name: read(data / f"fred/{name}.csv")[name] for name in ("BAA10Y", "T10Y3M")}
    for name, value in (vendors.environment | {"FRED_API_KEY": vendors.key, "COVARMON_NOTIFY": mailbox.url}).items():
        monkeypatch.setenv(name, value)
    ok("init", "--dir", tmp_path / "m", "--start", "2019-06-03")
    for until in ("2020-02-14", "2020-03-16"):
        done = python(RUN_FLOW, tmp_path / "m", until)
        assert done.returncode == 0, done.stderr
    assert done.stdout.strip() == "20" and len(web.seen("/fred/series")) == 4
    assert len(mailbox.subjects) == 2 and mailbox.subjects[1].startswith("[US G-SIBs] CRITICAL: ")
    assert one(tmp_path / "m", "SELECT count(*) FROM alerts WHERE rule = 'stress' AND as_of > '2020-02-14'")
    assert one(tmp_path / "m", "SELECT count(DISTINCT series) FROM state_variables") == 4
    assert "BK" in set(sql(tmp_path / "m", "SELECT firm FROM firm_risk")["firm"])
    run = runs_of(prefect, tmp_path / "m")[-1]
    lines, (artifact,) = shown(prefect, run)
    assert run["name"] == "US G-SIBs 2020-03-16" and "Estimated 20 days, up to 2020-03-16." in lines
    assert run["tags"] == ["critical"]
    assert any(line.endswith(mailbox.subjects[1]) for line in lines)
    assert "What happened?" in artifact["data"] and "Citigroup" in artifact["data"]
    assert vendors.key not in str([run, lines, artifact])
    of_the_run = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    stages = {stage.__name__ for stage in STAGES}
    eventually(lambda: stages == {task["name"] for task in api(prefect, "/task_runs/filter", of_the_run)})


def test_the_flow_retries_half_an_answer_then_tells_people(prefect, web, mailbox, tmp_path, monkeypatch):
    vendors, refusals = Evenings(web, quiet_market(100)), iter([(503, "down")] * 2)
    web.routes = {"/v8/finance/chart/E": lambda request: next(refusals, None) or vendors.chart(request)} | web.routes
    for name, value in (vendors.environment | {"COVARMON_NOTIFY": mailbox.url}).items():
        monkeypatch.setenv(name, value)
    folder = quick_monitor(tmp_path / "m", "2021-06-10")
    mailbox.stop()
    done = python(RUN_FLOW, folder, "2021-06-10")
    assert "Retry 1/2" in done.stderr and "is undelivered" in done.stderr and done.returncode == 1
    assert one(folder, "SELECT outcome FROM runs") == "undelivered"
    assert one(folder, "SELECT n_firms FROM system_risk") == 5
    mailbox.start()
    vendors.evening(END, D=429)
    done = python(RUN_FLOW, folder, END)
    assert "Retry 2/2" in done.stderr and done.returncode == 1
    assert len(mailbox.messages) == 1 and f"The figures for {END} wait for D" in " ".join(mailbox.text().split())


def test_a_loss_goes_out_before_the_retries_and_a_gap_that_they_mend_does_not(
    prefect, web, mailbox, tmp_path, monkeypatch
):
    closes = quiet_market(100, crash=False)
    closes.loc[END, "A"] *= 0.4
    vendors, folder, mails_at_each_try = Evenings(web, closes), quick_monitor(tmp_path / "m", "2021-06-08"), []
    for name, value in (vendors.environment | {"FRED_API_KEY": ""}).items():
        monkeypatch.setenv(name, value)
    ok("run", "--dir", folder, "--until", "2021-06-09")
    monkeypatch.setenv("COVARMON_NOTIFY", f"{mailbox.url}&pass=s3cret")

    def spread(request):
        """FRED is asked last, once in each try. D comes with the second try of the first evening only."""
        mails_at_each_try.append(len(mailbox.messages))
        vendors.faults = {} if len(mails_at_each_try) == 1 else {"D": 503}
        return vendors.graph(request)

    web.routes["/fredgraph.csv"], vendors.faults = spread, {"D": 503}
    vendors.today = pd.Timestamp("2021-06-10")
    assert python(RUN_FLOW, folder, "2021-06-10").returncode == 0
    assert mails_at_each_try == [0, 0] and not mailbox.messages
    vendors.today = pd.Timestamp(END)
    assert python(RUN_FLOW, folder, END).returncode == 1
    assert mails_at_each_try[2:] == [0, 1, 1] and "Bank A (A) fell 61%" in mailbox.subjects[0]
    assert len(mailbox.messages) == 1 and "wait for D" in " ".join(mailbox.text().split())

    (failed,) = runs_of(prefect, folder, "FAILED")
    lines, (artifact,) = shown(prefect, failed)
    assert "HTTP 503" in failed["state"]["message"] and artifact["data"].startswith("## This run failed")
    assert not re.search("Traceback|s3cret", str([failed, lines, artifact]))


def test_two_monitors_of_one_name_run_side_by_side_and_a_crash_is_told(prefect, services, small, mailbox, monkeypatch):
    monkeypatch.setenv("COVARMON_NOTIFY", mailbox.url)
    assert python(CREATE_POOL).returncode == 0
    ok("prefect-yaml", "--dir", small)
    twin = shutil.copytree(small, small.with_name("twin"))
    for folder, schedule in ((small, "* * * * *"), (twin, "0 0 29 2 *")):
        env = os.environ | {"COVARMON_MONITOR__SCHEDULE": schedule}
        subprocess.run([*PREFECT, "deploy", "--all"], cwd=folder, env=env, check=True, capture_output=True)
    deployments = {each["parameters"]["folder"]: each for each in api(prefect, "/deployments/filter", {})}
    first, other = deployments[str(small)], deployments[str(twin)]
    assert first["name"].startswith("small (") and other["name"].startswith("small (")
    assert first["schedules"][0]["schedule"]["timezone"] == "America/New_York"
    assert all(parameter["description"] for parameter in first["parameter_openapi_schema"]["properties"].values())
    for each in (first, other):
        api(prefect, f"/deployments/{each['id']}/create_flow_run", {})
    worker = [*PREFECT, "worker", "start", "--pool", "covarmon", "--install-policy", "never", "--limit", "1"]
    services.start("worker", worker, {"PREFECT_WORKER_QUERY_SECONDS": "1"})

    eventually(lambda: (progress := read_progress(Folder.at(small))) and progress.stage == "estimate")
    (running,) = (
        p
        for p in psutil.Process().children(recursive=True)
        if any(f.path.endswith("working.duckdb") for f in p.open_files())
    )
    running.kill()
    eventually(lambda: mailbox.subjects)
    assert "crashed" in mailbox.subjects[0]
    eventually(lambda: scheduled_runs_completed(prefect, small) and runs_of(prefect, twin), 600)
    for folder in (small, twin):
        assert one(folder, "SELECT max(as_of) FROM system_risk") == pd.Timestamp(END)


def test_serve_removes_its_own_former_deployments_and_no_other(prefect, tmp_path):
    from prefect.client.orchestration import PrefectClient

    from covarmon.flows.schedule import _remove_former

    folder, flow = Folder.at(tmp_path), api(prefect, "/flows/", {"name": deployment.FLOW_NAME})["id"]
    names = {
        "released": f"monitor-{hashlib.sha256(str(tmp_path).encode()).hexdigest()[:8]}",
        "renamed": deployment.deployment_name(folder, MonitorSettings(name="Old")),
        "current": deployment.deployment_name(folder, MonitorSettings(name="New")),
        "neighbour": deployment.deployment_name(Folder.at(tmp_path / "other"), MonitorSettings(name="Old")),
    }
    body = {"flow_id": flow, "parameters": {"folder": str(tmp_path)}}
    ids = {role: api(prefect, "/deployments/", body | {"name": name})["id"] for role, name in names.items()}

    async def tidy():
        async with PrefectClient(prefect) as client:
            await _remove_former(client, folder, UUID(ids["current"]))

    asyncio.run(tidy())
    left = {each["id"] for each in api(prefect, "/deployments/filter", {})}
    assert [role for role in ids if ids[role] in left] == ["current", "neighbour"]
