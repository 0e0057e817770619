"""Users' own files: one for each firm, wide or long."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from covarmon.config import Settings
from covarmon.config.data import MAX_FIRMS, FileKind, FileSource, Timing
from covarmon.errors import InputError
from covarmon.folder import Folder
from covarmon.panel.raw import FIRM_KINDS, Key, Raw
from covarmon.sources.files.description import Description
from covarmon.sources.files.headers import looks_like_index, same
from covarmon.sources.files.identity import Found, firms_in
from covarmon.sources.files.series import as_series
from covarmon.sources.files.table import read_table, too_many, wanted
from covarmon.sources.files.unpacking import tables_in
from covarmon.wording import listing

Readings = dict[Description, list[str]]
"""The names of a source's files, by how they were read."""


def _read_files(root: Path, source: FileSource, raw: Raw, readings: Readings) -> tuple[list[Found], list[str]]:
    """The series in a source's files, and the names of what was not read."""
    found, long, unread = [], [], []
    for file in tables_in(root / Path(source.path).expanduser(), raw.notes):
        table = read_table(file, source)
        found += table.series
        long += table.long
        unread += table.unread
        raw.notes += table.notes
        readings.setdefault(table.description, []).append(file.name)
        if source.kind == "market" and len(table.series) > 1 and not source.columns:
            names = [series.name for series in table.series]
            index = next(filter(looks_like_index, names), names[0])
            raw.notes.append(
                f"Each of the {len(names)} columns of {file.name} becomes a state variable: {listing(names)}. If you "
                f'meant one index, add `columns = ["{index}"]` to that [[files]] entry in covarmon.toml.'
            )
    return found + (list(firms_in(pd.concat(long))) if long else []), unread


def _chosen(root: Path, source: FileSource, raw: Raw, readings: Readings) -> Iterator[Found]:
    """The series that a source's settings choose, under the ids that they give them."""
    found, unread = _read_files(root, source, raw, readings)
    ids = {series.name for series in found}
    # A ticker that a firm once had, and that another has now, means the other.
    known_as = [[series.name, *(alias for alias in series.aliases if alias not in ids)] for series in found]
    seen = [*(series.name for series in found), *dict.fromkeys(unread)]
    for setting, names in (("columns", source.columns), ("exclude", source.exclude), ("rename", source.rename)):
        for name in names:
            if not any(same(name, other) for others in (*known_as, seen) for other in others):
                raise InputError(
                    f"{source.path} has no series {name!r}. Mend `{setting}`; it has: {listing(seen, 50)}."
                )
    chosen = set()
    for series, names_of_series in zip(found, known_as, strict=True):
        if not wanted(names_of_series, source):
            unread += names_of_series
        elif series.is_second_issue and not source.columns:
            raw.notes.append(f"{series.name} is a firm's second security and is left out. `columns` can choose it.")
            unread.append(series.name)
        else:
            chosen.add(series.name)
            new = next((new for old, new in source.rename.items() if any(same(old, n) for n in names_of_series)), None)
            yield replace(series, name=new, aliases=(), code="") if new else series
        if len(chosen) > MAX_FIRMS:
            raise too_many(source.path)
    if source.kind in FIRM_KINDS:
        raw.declined |= set(unread) - chosen
        raw.notes += [
            f"{name} in {Path(source.path).name} counts as a firm. If it is an index, add it to the file's `exclude`."
            for name in sorted(filter(looks_like_index, chosen))
        ]


def _add_series(raw: Raw, key: Key, entries: list[tuple[Found, FileSource]], money_unit: str | None) -> dict[str, str]:
    """Join a series' parts and put it into `raw`. Gives what its spare columns proved to be."""
    series, (found, source) = as_series(entries, money_unit), entries[-1]
    if series.bars["value"].isna().all():
        raw.failed[key] = f"{source.path} holds no value for it"
        return {}
    raw.series[key], raw.aliases[key] = series.bars, found.aliases
    raw.from_files.add(key)
    raw.notes += series.notes
    raw.size_currencies |= {key: series.currencies} if series.currencies else {}
    if key.kind in FIRM_KINDS:
        raw.departing_columns[key] = series.departing
        raw.codes |= {key: found.code} if found.code else {}
        raw.exchanges |= {key.name: source.exchange} if source.exchange else {}
        raw.padded |= {key.name} if source.padded else set()
    five_days = source.kind == "market" and "transform" not in source.model_fields_set
    raw.timing[key] = Timing(
        transform="return-5d" if five_days else source.transform,
        lag_days=source.lag_days,
        max_age_days=source.max_age_days,
    )
    return series.roles


def read_sources(root: Path, sources: tuple[FileSource, ...], money_unit: str | None = None) -> Raw:
    """`money_unit` is the monitor's. Sizes from a file that has another are converted to it."""
    raw = Raw()
    roles: dict[str, str] = {}
    parts: dict[Key, list[tuple[Found, FileSource]]] = {}
    readings: list[Readings] = [{} for _ in sources]
    for source, of_source in zip(sources, readings, strict=True):
        for found in _chosen(root, source, raw, of_source):
            parts.setdefault(Key(source.kind, found.name), []).append((found, source))
    for key, entries in parts.items():
        roles |= _add_series(raw, key, entries, money_unit)
    raw.readings = [
        f"{listing(names, 3)} ({source.kind}): {description.text(roles if source.kind == 'prices' else {})}"
        for source, of_source in zip(sources, readings, strict=True)
        for description, names in of_source.items()
    ]
    return raw


def fetch(settings: Settings, folder: Folder) -> Raw:
    """A firm that the settings know by an earlier ticker, or by its permanent id, goes by that."""
    raw = read_sources(folder.root, settings.files, settings.data.money_unit)
    listed = {firm.id for firm in settings.firms if not firm.symbol} | {entry.firm for entry in settings.corrections}
    unclaimed = listed - {key.name for key in raw.series}
    new_ids = {}
    for key in raw.of(FIRM_KINDS):
        if key.name not in listed and (alias := next((a for a in raw.aliases[key] if a in unclaimed), None)):
            new_ids[key.name] = alias
            unclaimed.remove(alias)
    return raw.renamed(new_ids)


def read_wide(path: Path, kind: FileKind) -> pd.DataFrame:
    """One file's values, with a column for each series."""
    raw = read_sources(Path(), (FileSource(path=str(path), kind=kind),))
    return pd.DataFrame({key.name: frame["value"] for key, frame in raw.series.items()})
