"""Say how a file was read, for `covarmon check`."""

from collections.abc import Sequence
from dataclasses import dataclass

from covarmon.sources.files import headers
from covarmon.sources.files.layout import Columns, Layout
from covarmon.wording import listing


@dataclass(frozen=True)
class Description:
    form: str
    used: str
    others: tuple[str, ...]  # the headers that have no role by their name

    def text(self, roles: dict[str, str]) -> str:
        """`roles` says what some of the other columns proved to be."""
        told = ", ".join(f"{header} ({roles[header]})" for header in self.others if header in roles)
        left_out = listing([header for header in self.others if header not in roles], 40) or "nothing"
        return (
            f"{self.form}. Used: {self.used}. {f'Told by their values: {told}. ' if told else ''}Left out: {left_out}."
        )


def describe(layout: Layout, chosen: Sequence[Columns]) -> Description:
    heads, first = layout.headers, layout.series[0]
    used = {k for s in chosen for k in (s.date, s.value, *s.firm, *s.extras.values())}
    others = dict.fromkeys(head for k, head in heads.items() if head and k not in used and k != first.date)
    if layout.is_wide or len(layout.series) > 1:
        own_dates = len({series.date for series in layout.series}) > 1
        shape = "series side by side" + ", each with its own dates" * own_dates
        fields = dict.fromkeys(heads[k] for s in chosen for k in (s.value, *s.extras.values()) if heads[k])
        names = listing(fields or (series.name for series in chosen), 12)
    else:
        shape = "a row for each series and day" if first.firm else "one series in a file"
        is_simple = headers.find({0: heads[first.value]}, "simple_return", form=layout.form, general=False) == 0
        roles = {k: role.replace("_", " ") for role, k in first.extras.items()} | dict.fromkeys(first.firm, "id")
        roles |= {first.date: "date", first.value: "simple return" if is_simple else "value"}
        names = ", ".join(f"{heads[k]} ({roles[k]})".strip() for k in sorted(roles))
    return Description(f"{layout.form.name}, {shape}" if layout.form.name else shape, names, tuple(others))
