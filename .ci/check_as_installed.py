"""Run mypy and import-linter on the source laid out as it is installed: flows, dashboards and sql inside covarmon."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]

with TemporaryDirectory() as folder:
    for name in ("covarmon", "flows", "dashboards", "sql", "benchmarks"):
        target = Path(folder, name if name in ("covarmon", "benchmarks") else f"covarmon/{name}")
        shutil.copytree(ROOT / name, target, ignore=shutil.ignore_patterns("__pycache__"))
    config, tools = str(ROOT / "pyproject.toml"), Path(sys.executable).parent
    commands = (
        [
            str(tools / "mypy"),
            "--config-file",
            config,
            "--cache-dir",
            str(ROOT / ".mypy_cache"),
            "covarmon",
            "benchmarks",
        ],
        [str(tools / "lint-imports"), config, "--no-cache", "--no-logo"],
    )
    codes = [
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": folder}).returncode for command in commands
    ]
sys.exit(max(codes))
