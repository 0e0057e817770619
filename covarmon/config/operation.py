"""Settings for running the monitor: its clock, its store, its machines and its dashboard."""

from datetime import date, time
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, SecretStr, field_validator

from covarmon.config.model import Table


class MonitorSettings(Table):
    name: str = Field("covarmon", min_length=1, description="Name in subjects and page titles.")
    start: date | None = Field(None, description="First `as_of`. Default: the first day with enough history.")
    timezone: str = Field("America/New_York", description="The market's time zone.")
    close: time = Field(time(16), description="When the last exchange closes; a Yahoo bar counts 20 minutes later.")
    schedule: str = Field("30 18 * * 1-5", description="Cron schedule of `serve`, in the market's time zone.")
    late_after_days: int = Field(2, ge=0, description="The monitor is late when more weekday closes are missing.")
    url: str = Field(
        "http://127.0.0.1:8501", pattern=r"^https?://[^\s<>|]+$", description="Dashboard link in messages."
    )
    heartbeat_url: SecretStr | None = Field(None, description="Called with GET after each good run.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("is not a time zone; use a name such as Europe/Madrid") from None


class StressSettings(Table):
    window: int = Field(1260, ge=20, description="Trading days of mean CoVaR behind the fence: five years.")
    multiple: float = Field(1.5, gt=0, description="The fence is the third quartile plus this many IQRs.")
    min_days: int = Field(125, ge=10, description="With less history there is no fence, and `is_stress` is NULL.")


class StoreSettings(Table):
    pair_history_days: Literal["auto", "all"] | Annotated[int, Field(ge=25)] = Field(
        "auto",
        description="Newest trading days whose pairwise rows are all kept; before them, month ends only. "
        "`auto` keeps 5 million rows' worth, and at least 25 days.",
    )


class ComputeSettings(Table):
    device: str = Field("cpu", description="The PyTorch device, such as `cuda`.")
    workers: int = Field(0, ge=0, description="Local processes for a long backfill; 0 is one a core, up to 8.")
    dask_scheduler: str | None = Field(None, description="Spread backfills over the Dask cluster at this address.")
    dask_wait_seconds: float = Field(60, ge=0, description="A backfill gives up after so long without a Dask worker.")
    block_days: int = Field(0, ge=0, description="Days in each task and commit; 0 chooses by the number of firms.")


class DashboardSettings(Table):
    host: str = Field("127.0.0.1", description="Address to listen on. Any but loopback needs `auth`.")
    port: int = Field(8501, ge=1, le=65535, description="Port to listen on.")
    auth: Literal["none", "oidc", "proxy"] = Field("none", description="OIDC login, or a proxy that authenticates.")
    allowed_users: tuple[str, ...] = Field((), description="With OIDC: email addresses, or `@domain` for a domain.")
    oidc_metadata_url: str | None = Field(None, description="The provider's `openid-configuration` URL.")
    oidc_client_id: str | None = Field(None, description="Client id registered with the provider.")
    oidc_client_secret: SecretStr | None = Field(None, description="Its secret; set it in the environment.")
    user_header: str | None = Field(None, description="With a proxy: its header that names the user, to sign notes.")
    sql_seconds: float = Field(20, gt=0, description="Time limit of a query on the SQL page.")
    sql_megabytes: int = Field(1000, ge=200, description="Its memory limit.")
    sql_rows: int = Field(10_000, ge=1, description="Most rows it returns.")
