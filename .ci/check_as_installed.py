"""Run mypy and import-linter on the source laid out as it is installed: flows, dashboards and sql inside covarmon."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
CONFIG, TOOLS = str(ROOT / "pyproject.toml"), Path(sys.executable).parent


def mypy(platform: str, config: str) -> list[str]:
    options = ["--config-file", config, "--platform", platform, "--cache-dir", str(ROOT / ".mypy_cache" / platform)]
    return [str(TOOLS / "mypy"), *options, "covarmon", "benchmarks"]


COMMANDS = (
    mypy("linux", CONFIG),
    *(mypy(platform, str(ROOT / ".ci/other_platforms.ini")) for platform in ("win32", "darwin")),
    [str(TOOLS / "lint-imports"), CONFIG, "--no-cache", "--no-logo"],
)

with TemporaryDirectory() as folder:
    for name in ("covarmon", "flows", "dashboards", "sql", "benchmarks"):
        target = Path(folder, name if name in ("covarmon", "benchmarks") else f"covarmon/{name}")
        shutil.copytree(ROOT / name, target, ignore=shutil.ignore_patterns("__pycache__"))
    codes = [
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": folder}).returncode for command in COMMANDS
    ]
sys.exit(max(codes))
