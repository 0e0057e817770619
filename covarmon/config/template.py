"""Write a new, commented covarmon.toml."""

import json
import re
from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

from covarmon.config import parse_settings
from covarmon.errors import InputError
from covarmon.folder import Folder

_RESOURCES = files("covarmon.config")


def preset_names() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in (_RESOURCES / "presets").iterdir())


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _tables(name: str, entries: Sequence[dict[str, Any]]) -> str:
    return "".join(
        f"\n[[{name}]]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in entry.items()) for entry in entries
    )


def preset_text(name: str) -> str:
    if name not in preset_names():
        raise InputError(f"There is no preset {name!r}. Choose one of: {', '.join(preset_names())}.")
    return (_RESOURCES / "presets" / f"{name}.toml").read_text(encoding="utf-8")


def own_files_text(name: str) -> str:
    return (
        f"[monitor]\nname = {_toml(name)}\n# start = 2010-01-04  # the first day to estimate\n"
        '# timezone = "America/New_York"  # of the market\n# schedule = "30 18 * * 1-5"  # for `covarmon serve`\n\n'
        "# Names and groups come from the table that `firms_file` under [data] names, or, like dates of membership,\n"
        "# from entries such as this:\n"
        '# [[firms]]\n# id = "JPM"\n# name = "JPMorgan Chase"\n# group = "Universal"\n# until = 2030-12-31\n'
    )


def symbols_text(name: str, firms: Sequence[dict[str, str]]) -> str:
    """The clock and the state variables are those of the US presets, since nothing says where the firms trade."""
    state = preset_text("us-gsib").partition("[[firms]]")[0].partition("[[state]]")[2]
    return (
        f"[monitor]\nname = {_toml(name)}\n# start = 2010-01-04  # the first day to estimate\n"
        "# For a market outside the US, change the next three lines and the [[state]] series.\n"
        'timezone = "America/New_York"\nclose = 16:00:00\nschedule = "30 18 * * 1-5"  # for `covarmon serve`\n\n'
        f"[[state]]{state.rstrip()}\n{_tables('firms', firms)}"
    )


def with_data_setting(head: str, key: str, value: str, comment: str) -> str:
    line = f"[data]\n{key} = {_toml(value)}  # {comment}\n"
    return head.replace("[data]\n", line) if "[data]\n" in head else f"{head}\n{line}"


def stored_path(folder: Folder, path: Path) -> str:
    """A path inside the monitor is kept relative, so both can move."""
    path = path.parent.resolve() / path.name if path.name not in ("", "..") else path.resolve()
    return (path.relative_to(folder.root) if path.is_relative_to(folder.root) else path).as_posix()


def file_entry(folder: Folder, kind: str, given: str, **options: Any) -> dict[str, Any]:
    """A [[files]] entry for PATH or PATH#SHEET."""
    path = Path(given).expanduser()
    if not path.exists() and "#" in given:
        name, _, options["sheet"] = given.rpartition("#")
        path = Path(name).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path given for {kind}.")
    return {"path": stored_path(folder, path), "kind": kind} | {key: value for key, value in options.items() if value}


def write_config(folder: Folder, head: str, entries: Sequence[dict[str, Any]] = (), start: date | None = None) -> None:
    if folder.config.exists():
        raise InputError(f"{folder.config} already exists and was left as it is. Edit it, or choose another --dir.")
    if start:
        head = re.sub(r"(?m)^(# )?start = \S+", f"start = {start.isoformat()}", head)
    text = (
        "# A covarmon monitor. `covarmon settings` lists every setting; lines that start with # are comments.\n\n"
        f"{head}{_tables('files', entries)}\n{(_RESOURCES / 'common.toml').read_text(encoding='utf-8')}"
    )
    parse_settings(text, "the options")
    if folder.root.exists() and not folder.root.is_dir():
        raise InputError(f"{folder.root} is a file. Give --dir a folder.")
    folder.root.mkdir(parents=True, exist_ok=True)
    folder.config.write_text(text, encoding="utf-8")
