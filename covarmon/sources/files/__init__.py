"""Users' own files: one for each firm, wide or long."""

from pathlib import Path

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.config.data import MAX_FIRMS, FileKind, FileSource, Timing
from covarmon.errors import InputError
from covarmon.folder import Folder
from covarmon.panel.raw import FIRM_KINDS, Key, Raw
from covarmon.sources.files.grid import SUFFIXES
from covarmon.sources.files.headers import looks_like_index, same
from covarmon.sources.files.table import read_table, wanted


def _paths(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path} does not exist. Mend `path` under [[files]] in covarmon.toml.")
    if not path.is_dir():
        return [path]
    tables = (p for p in path.iterdir() if p.suffix.lower() in SUFFIXES and p.is_file())
    found = sorted(p for p in tables if not p.name.lower().startswith((".", "~$", "readme", "license")))
    if not found or len(found) > MAX_FIRMS:
        raise InputError(f"{path} holds {len(found)} tables ({', '.join(SUFFIXES)}). It needs 1 to {MAX_FIRMS}.")
    return found


def _one_row_a_day(name: str, parts: list[pd.DataFrame], duplicates: str) -> pd.DataFrame:
    frame = pd.concat(parts).sort_index(kind="stable")
    if frame.index.has_duplicates:
        frame = frame[frame["value"].notna() | ~frame.index.isin(frame.index[frame["value"].notna()])]
        values, repeated = frame["value"].to_numpy(), frame.index.duplicated()
        conflicts = np.flatnonzero(
            repeated[1:] & ~np.isclose(values[1:], values[:-1], rtol=1e-9, atol=0, equal_nan=True)
        )
        if len(conflicts) and duplicates == "refuse":
            first, second = frame.iloc[conflicts[0]], frame.iloc[conflicts[0] + 1]
            raise InputError(
                f"{name} has two values on {frame.index[conflicts[0]].date()}: {first['value']:g} "
                f"({first['file']}, line {first['row'] + 1}) and {second['value']:g} ({second['file']}, line "
                f"{second['row'] + 1}). If the file holds several firms, name their column with `firm_column`. "
                'Otherwise delete one, or set `duplicates = "first"` or `"last"` for this file in covarmon.toml.'
            )
        frame = frame[~frame.index.duplicated(keep="last" if duplicates == "last" else "first")]
    return frame.drop(columns=["row", "file"])


def read_sources(root: Path, sources: tuple[FileSource, ...]) -> Raw:
    raw = Raw()
    parts: dict[Key, list[pd.DataFrame]] = {}
    origin: dict[Key, FileSource] = {}
    for source in sources:
        seen: list[str] = []
        for path in _paths(root / Path(source.path).expanduser()):
            table = read_table(path, source)
            seen += table.seen
            raw.notes += table.notes
            if source.kind in FIRM_KINDS:
                raw.declined |= {name for name in table.seen if not wanted(name, source)}
                raw.notes += [
                    f"{name} in {path.name} counts as a firm. If it is an index, add it to the file's `exclude`."
                    for name, _ in table.series
                    if looks_like_index(name)
                ]
            for name, frame in table.series:
                key = Key(source.kind, next((new for old, new in source.rename.items() if same(old, name)), name))
                parts.setdefault(key, []).append(frame)
                origin[key] = source
        for setting, names in (("columns", source.columns), ("exclude", source.exclude), ("rename", source.rename)):
            if unknown := [name for name in names if not any(same(name, found) for found in seen)]:
                raise InputError(
                    f"{source.path} has no series {unknown[0]!r}. Mend `{setting}`; it has: {', '.join(seen[:50])}."
                )
    for key, frames in parts.items():
        source = origin[key]
        frame = _one_row_a_day(key.name, frames, source.duplicates)
        if frame["value"].isna().all():
            raw.failed[key] = f"{source.path} holds no value for it"
            continue
        raw.series[key] = frame
        raw.from_files.add(key)
        five_days = source.kind == "market" and "transform" not in source.model_fields_set
        raw.timing[key] = Timing(
            transform="return-5d" if five_days else source.transform,
            lag_days=source.lag_days,
            max_age_days=source.max_age_days,
        )
    return raw


def fetch(settings: Settings, folder: Folder) -> Raw:
    return read_sources(folder.root, settings.files)


def read_wide(path: Path, kind: FileKind) -> pd.DataFrame:
    """One file's values, with a column for each series."""
    raw = read_sources(Path(), (FileSource(path=str(path), kind=kind),))
    return pd.DataFrame({key.name: frame["value"] for key, frame in raw.series.items()})
