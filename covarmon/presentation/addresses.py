"""Addresses within the dashboard."""

from dataclasses import dataclass
from datetime import date
from urllib.parse import urlencode

Target = tuple[str, str | int | None]
"""What a click leads to: "system", "group", "firm" or "incident", and which one."""


@dataclass(frozen=True)
class Links:
    day: date | None  # None follows the newest day

    def to(self, target: Target) -> str:
        """Relative, so that it holds under any host name."""
        page, name = target
        query = ({"date": self.day} if self.day else {}) | ({page: name} if name else {})
        return f"./{'' if page == 'system' else page}{'?' * bool(query)}{urlencode(query)}"
