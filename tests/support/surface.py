"""Everything that a user's program can rely on, one line for each name."""

import dataclasses
import inspect
import tomllib
from importlib.resources import files
from pathlib import Path

import typer.main

import covarmon
from covarmon.cli import app
from covarmon.config.reference import settings_reference
from covarmon.store.database import attach
from covarmon.store.schema import data_dictionary, migrate


def all_commands():
    for name, command in typer.main.get_command(app).commands.items():
        inner = getattr(command, "commands", None)
        yield from ((f"{name} {sub}", each) for sub, each in inner.items()) if inner else [(name, command)]


def _commands():
    for name, command in all_commands():
        yield f"command {name}"
        for parameter in command.params:
            yield from (f"option {name} {spelling}" for spelling in parameter.opts + parameter.secondary_opts)
    presets = files("covarmon.config") / "presets"
    yield from (f"preset {preset.name.removesuffix('.toml')}" for preset in presets.iterdir())


def _settings():
    for table, key, _, meaning in settings_reference():
        yield f"setting {table} {key}"
        choices = tomllib.loads(f"choices = [{meaning.partition(' Choices: ')[2].removesuffix('.')}]")["choices"]
        yield from (f"choice {table} {key} {choice}" for choice in choices)


def _views():
    with attach(Path(":memory:"), "READ_WRITE") as db:
        migrate(db, Path(":memory:"))
        columns = data_dictionary(db)
    for view in {column["view"] for column in columns}:
        for position, column in enumerate((column for column in columns if column["view"] == view), 1):
            yield f"column {view} {position} {column['name']} {column['type']}"


def _arguments(name, function):
    yield f"python {name}"
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        by_position = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
        yield f"argument {name} {parameter.name}" + f" {position}" * by_position


def _python():
    from covarmon.flows.daily import daily

    yield from (f"python {name}" for name in covarmon.__all__)
    yield from (f"python Estimates.{field.name}" for field in dataclasses.fields(covarmon.Estimates))
    for name in ("estimate", "open_monitor", "Monitor"):
        yield from _arguments(name, getattr(covarmon, name))
    for name, method in vars(covarmon.Monitor).items():
        if not name.startswith("_"):
            yield from _arguments(f"Monitor.{name}", method)
    yield from _arguments("flows.daily.daily", daily.fn)


def surface():
    return {*_commands(), *_settings(), *_views(), *_python()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
