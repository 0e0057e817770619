"""The what-if command."""

from typing import Annotated

import typer

from covarmon import wording
from covarmon.cli.common import HERE, AsOf, Dir, Format, FormatOption, labelled, log, print_frame
from covarmon.errors import InputError


def _parse_falls(texts: list[str]) -> dict[str, float]:
    """From NAME=PERCENT to fractions by name."""
    falls: dict[str, float] = {}
    for text in texts:
        name, _, figure = (part.strip() for part in text.rpartition("="))
        try:
            percent = float(figure.removesuffix("%"))
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"--fall {text!r} is not of the form NAME=PERCENT. Write, for example, --fall system=7.5")
        if not 0 < percent / 100 < 1:
            raise InputError(
                f"--fall {text!r}: a fall must be above 0% and below 100%. Write a fall of 30% as 30, with no minus "
                "sign, and a failure as 99."
            )
        if name in falls:
            raise InputError(f"--fall names {name!r} twice. Give each fall once.")
        falls[name] = percent / 100
    return falls


def scenario(
    fall: Annotated[
        list[str],
        typer.Option(metavar="NAME=PERCENT", help="A firm, a group or system, and its one-day fall. Repeatable."),
    ],
    folder: Dir = HERE,
    as_of: AsOf = None,
    form: FormatOption = Format.table,
) -> None:
    """Show how far the other firms would fall on a day when a firm, a group or the system falls by a given amount.

    Example: covarmon scenario --dir demo --fall ASH=20 --as-of 2023-04-03
    """
    falls = _parse_falls(fall)

    from covarmon.presentation import scenario as words
    from covarmon.stages.scenario import run_scenario
    from covarmon.store.snapshot import open_published

    with open_published(labelled(folder)) as db:
        answer = run_scenario(db, falls, as_of)
    if form != Format.table:
        for note in words.notes(answer):
            log.info(note)
        print_frame(words.full_table(answer), form)
        return
    for text in (words.headline(answer), words.experience(answer)):
        print(wording.one_line(text), end="\n\n")
    print_frame(words.text_table(answer))
    print("", *map(wording.one_line, words.remarks(answer)), sep="\n")
