"""The Python examples in a real Jupyter kernel."""

import base64
import re

import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel
from support.monitors import ROOT

import covarmon

WITHOUT_IPYWIDGETS = "import sys; sys.modules['ipywidgets'] = None"


def test_the_documented_examples_run_and_display_in_a_kernel_without_ipywidgets(demo):
    cells = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.MULTILINE | re.DOTALL)
    manager, kernel = start_new_kernel(cwd=str(demo.parent), startup_timeout=120)
    messages = []
    try:
        for cell in [WITHOUT_IPYWIDGETS, *cells]:
            reply = kernel.execute_interactive(cell, output_hook=messages.append, timeout=300)["content"]
            assert reply["status"] == "ok", reply["evalue"]
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
    reading, chart = (message["content"]["data"] for message in messages if message["msg_type"] == "execute_result")
    assert "<b>System: Critical.</b>" in reading["text/html"] and "(BALSA) fell 62%" in reading["text/plain"]
    assert base64.b64decode(chart["image/png"]).startswith(b"\x89PNG")


def test_a_charts_numbers_are_the_views_figures_as_falls_in_price(demo, tmp_path):
    monitor = covarmon.open_monitor(demo)
    chart = monitor.chart("risk", "2023-04-10", start="2023-04-03", group="Retail")
    stored = monitor.view("group_risk").query("firm_group == 'Retail' and '2023-04-03' <= as_of <= '2023-04-10'")
    expected = 1 - np.exp(-stored["mean_covar"])
    assert len(expected) == 6 and list(chart.numbers["Mean CoVaR of the group"]) == pytest.approx(list(expected))
    chart.save(tmp_path / "risk.svg")
    assert "2023-04-03 to 2023-04-10; simulated data" in (tmp_path / "risk.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"name": "pie"}, "Choose one of: risk"),
        ({"firm": "OAK"}, "no firm 'OAK'"),
        ({"group": "Oaks"}, "Choose from: Custody"),
        ({"firm": "ASH", "group": "Retail"}, "not both"),
        ({"start": "2030-01-01"}, "Choose an earlier"),
        ({"name": "incident", "as_of": "2021-12-20"}, "has no incident"),
    ],
)
def test_a_chart_that_cannot_be_drawn_is_explained(demo, arguments, words):
    with pytest.raises(covarmon.InputError, match=words):
        covarmon.open_monitor(demo).chart(**arguments)
