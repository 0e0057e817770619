"""A monitor's settings: its file, over the defaults that it was built with."""

from covarmon.config import Settings, load_settings
from covarmon.config.data import Firm
from covarmon.config.editions import NEWEST, in_edition, newer_defaults
from covarmon.folder import Folder
from covarmon.store.database import Database


def edition_of(db: Database) -> int:
    state = db.state
    return state.defaults if state.begun else NEWEST


def defaults_to_adopt(db: Database, folder: Folder) -> list[str]:
    """The newer defaults that would change this monitor's figures. Time zones change none where there is only one."""
    changes = newer_defaults(load_settings(folder.config), edition_of(db))
    if db.value("SELECT bool_or(time_zone > 0) FROM internal.firm_days"):
        return changes
    return [change for change in changes if not change.startswith("model.time_zones:")]


def _with_stored_groups(db: Database, settings: Settings) -> Settings:
    """Only a run reads the table of firms. Readers get its names and groups as the last run stored them."""
    firms = {firm.id: firm for firm in settings.firms}
    for firm_id, name, group in db.execute("SELECT firm, name, firm_group FROM internal.firms").fetchall():
        firm = firms.get(firm_id, Firm(id=firm_id))
        firms[firm_id] = firm.model_copy(update={"name": firm.name or name, "group": firm.group or group})
    return settings.model_copy(update={"firms": tuple(firms.values())})


def monitor_settings(db: Database, folder: Folder) -> Settings:
    """Whatever computes figures for an existing monitor must take its settings from here."""
    settings = in_edition(load_settings(folder.config), edition_of(db))
    return _with_stored_groups(db, settings) if settings.data.firms_file else settings
