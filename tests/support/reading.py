"""Read files and clean them, without a monitor."""

from pathlib import Path

import numpy as np
import pandas as pd

from covarmon.config import Settings
from covarmon.config.data import FileSource
from covarmon.panel.build import build_panel
from covarmon.panel.raw import Key, Raw
from covarmon.sources.files import read_sources


def read_raw(path, content=None, **options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_sources(Path(), (FileSource(path=str(path), **options),))


def read(path, content=None, **options):
    return {key.name: frame for key, frame in read_raw(path, content, **options).series.items()}


def last_values(frames):
    return {name: frame["value"].dropna().iloc[-1] for name, frame in frames.items()}


def build(frames, **settings):
    raw = frames if isinstance(frames, Raw) else Raw({Key("prices", firm): frame for firm, frame in frames.items()})
    return build_panel(raw, Settings(**settings))


def price_ratios(built):
    """Each day's price over the one before, by the cleaned returns."""
    return pd.DataFrame(np.exp(built.panel.returns), pd.DatetimeIndex(built.panel.dates), built.panel.firms)


def kinds(built):
    return [(issue.series, issue.kind) for issue in built.issues]
