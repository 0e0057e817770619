"""The links between firms, summed between their groups."""

from collections.abc import Mapping

import pandas as pd

NO_GROUP = "No group"


def group_links(links: pd.DataFrame, groups: Mapping[str, str | None]) -> pd.DataFrame:
    """One day's rows of `spillovers`, as one row for each source group and target group, itself included.

    - `weight`: the sum of the links' weights.
    - `share`: the source group's part in all that enters a firm of the target group, on average. It sums to 1 for each
      target group.
    - `even_share`: that part if all links were alike. A large group has a large share for its size alone, so `share`
      means something only beside this.
    - `links` and `clear_links`: how many links there are, and how many of them stand clear of noise.
    """
    names = {firm: group for firm, group in groups.items() if isinstance(group, str) and group}
    links = links[links["share"].notna()]
    ends = [links[end].map(lambda firm: names.get(firm, NO_GROUP)) for end in ("source", "target")]
    summed = links.groupby(ends).agg(
        weight=("weight", "sum"), share=("share", "sum"), links=("share", "size"), clear_links=("is_clear", "sum")
    )
    into_target = summed.groupby("target").transform("sum")
    summed = summed.assign(
        share=summed["share"] / into_target["share"], even_share=summed["links"] / into_target["links"]
    )
    return summed[["weight", "share", "even_share", "links", "clear_links"]].reset_index()
