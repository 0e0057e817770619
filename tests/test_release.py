"""What an IT department checks: the version, the pins, the licences and the workflow."""

import re
import runpy
import subprocess
import sys
import tomllib

import pytest
from packaging.version import Version
from support.monitors import ROOT

import covarmon
from covarmon.store.schema import migrations


def test_the_version_rises_with_the_stored_format():
    """A new format needs a row in the table of docs/upgrading.md, with a version that no earlier format had."""
    rows = re.findall(r"^\| (\d+\.\d+\.\d+) \| (\d+)(?: or (\d+))? \|", (ROOT / "docs/upgrading.md").read_text(), re.M)
    versions, formats = [Version(row[0]) for row in rows], [int(row[2] or row[1]) for row in rows]
    assert (versions[1], formats[1]) == (Version("0.3.0"), 3), "a released row never changes"
    assert versions == sorted(set(versions)) and formats == sorted(formats)
    assert (versions[-1], formats[-1]) == (Version(covarmon.__version__), migrations()[-1][0])


@pytest.mark.skipif(sys.platform != "linux" or sys.version_info[:2] != (3, 11), reason="the pins are made there")
def test_every_installed_package_is_pinned_and_its_licence_listed():
    pins = runpy.run_path(str(ROOT / ".ci/pins.py"))
    for path, written in (("constraints.txt", pins["constraints"]), ("docs/licences.md", pins["licences"])):
        assert (ROOT / path).read_text() == written(), "run `python .ci/pins.py`"
    assert re.search(r"\| igraph \|.*GPL", (ROOT / "docs/licences.md").read_text())


def test_the_workflow_fits_githubs_schema():
    pytest.importorskip("check_jsonschema")
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.github-workflows"]
    done = subprocess.run([*check, ROOT / ".github/workflows/tests.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_wheel_takes_every_package_and_names_no_other():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    markers = [path for top in ("covarmon", "dashboards", "flows", "sql") for path in (ROOT / top).rglob("__init__.py")]
    names = {".".join(path.parent.relative_to(ROOT).parts) for path in markers}
    assert set(listed) == {name if name.startswith("covarmon") else f"covarmon.{name}" for name in names}
