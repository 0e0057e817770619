"""A monitor's settings: its file, over the defaults that it was built with."""

from covarmon.config import Settings, load_settings
from covarmon.config.editions import NEWEST, in_edition
from covarmon.folder import Folder
from covarmon.store.database import Database


def edition_of(db: Database) -> int:
    state = db.state
    return state.defaults if state.begun else NEWEST


def monitor_settings(db: Database, folder: Folder) -> Settings:
    """Whatever computes figures for an existing monitor must take its settings from here."""
    return in_edition(load_settings(folder.config), edition_of(db))
