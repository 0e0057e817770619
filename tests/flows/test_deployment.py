"""Names on a Prefect server, the shipped prefect.yaml, and the reading as Markdown."""

import socket
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from support.monitors import ROOT, cli, ok

from covarmon.config.operation import MonitorSettings
from covarmon.flows import deployment
from covarmon.folder import Folder


def test_one_folder_on_two_machines_gets_two_names(tmp_path, monkeypatch):
    folder, monitor = Folder.at(tmp_path), MonitorSettings(name="Banks & insurers / 5%")
    here = deployment.deployment_name(folder, monitor)
    monkeypatch.setattr(socket, "gethostname", lambda: "another")
    assert here.startswith("Banks insurers 5 (") and here != deployment.deployment_name(folder, monitor)


def test_the_command_writes_the_checkouts_file_and_spares_an_edited_one(tmp_path):
    assert cli("prefect-yaml", "--dir", tmp_path).code == 2
    ok("init", "--dir", tmp_path)
    (tmp_path / "prefect.yaml").write_text("mine")
    assert "--overwrite" in cli("prefect-yaml", "--dir", tmp_path).err
    assert (tmp_path / "prefect.yaml").read_text() == "mine"
    ok("prefect-yaml", "--dir", tmp_path, "--overwrite")
    assert (tmp_path / "prefect.yaml").read_text() == (ROOT / "prefect.yaml").read_text()


@pytest.mark.slow
@given(st.lists(st.sampled_from([*"*_`[]()<>!#|&\\\n x", "<img src=x>", "[a](b)", "&lt;"])).map("".join))
def test_a_firms_name_stays_text_in_the_artifact(name):
    from covarmon.flows.showing import as_markdown

    section = SimpleNamespace(question="What happened?", text=f"Bank {name} fell.")
    story = SimpleNamespace(headline="Calm", dateline="Data to today.", sections=[section])
    *_, paragraph, _ = MarkdownIt().parse(as_markdown("Banks", story))
    assert [(part.type, part.content) for part in paragraph.children] == [("text", " ".join(section.text.split()))]
