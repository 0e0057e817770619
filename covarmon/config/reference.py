"""Every setting with its default and meaning, taken from the settings classes."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from covarmon.config import Settings, table_type


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [json.dumps(choice) for choice in get_args(annotation)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def settings_reference(
    table: type[BaseModel] = Settings, path: str = "", defaults: Any = None
) -> Iterator[tuple[str, str, str, str]]:
    """Table, key, default and meaning."""
    nested = {name: kind for name, field in table.model_fields.items() if (kind := table_type(field.annotation))}
    for name, field in table.model_fields.items():
        if name not in nested:
            value = getattr(defaults, name, field.default)
            default = (
                "required"
                if field.is_required() and defaults is None
                else ""
                if value is None
                else json.dumps(to_jsonable_python(value))
            )
            choices = _choices(field.annotation)
            meaning = f"{field.description} Choices: {', '.join(choices)}." if choices else str(field.description)
            yield f"[{path}]" if defaults else f"[[{path}]]", field.alias or name, default, meaning
    for name, kind in nested.items():
        default = table.model_fields[name].default
        yield from settings_reference(kind, f"{path}.{name}".lstrip("."), default or None)
