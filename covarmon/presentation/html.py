"""Fill the HTML templates. Everything is escaped unless a template says otherwise."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from covarmon import wording
from covarmon.presentation.palette import SEVERITY_COLOURS

_TEMPLATES = Environment(
    loader=PackageLoader("covarmon.presentation"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(wording=wording, colours=SEVERITY_COLOURS, **values)
