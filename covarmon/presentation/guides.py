"""One line on how to read each chart."""

GUIDES = {
    "mean_covar": (
        "How far the average firm could fall in a day if all the others have a bad one. Days above the top of its "
        "usual range, the stress fence, are shaded."
    ),
    "group_risk": "How far the average member could fall in a day if all the other firms have a bad one.",
    "prices": "Each firm's price starts at 100, and the typical firm is the median of them.",
    "marked_prices": (
        "Both start at 100. Orange marks a spell on the watchlist, and a red triangle an incident's bad news."
    ),
    "leverage": (
        "Book leverage is assets over the equity in the accounts. Market leverage is debt and shares over the market "
        "value, so it rises as the price falls."
    ),
    "levels": "Each day's level; the dot at the right is the last day's, and the gravest stand at the top.",
    "comparison": (
        "Each line is an incident, measured from the high of the year before it opened. The latest and the deepest "
        "of the earlier ones are named, each with its worst, which may have come after the chart ends."
    ),
    "snri": "Higher means that losses pass more strongly between firms. One volatile firm is enough to raise it.",
    "moves": "Each dot is a day's move. A red triangle is a fall beyond the VaR forecast the evening before.",
    "indices": (
        "Fragility rises when the others' losses pass more strongly to the firm, and hazard when each 1% of its own "
        "passes to them. Hazard also rises when another firm turns volatile."
    ),
    "delta_covar": "Contribution is what the firm's bad day adds to the others' tail loss; exposure is the reverse.",
    "network": (
        "An arrow points from a firm to one whose bad day it worsens. Blue links stand clear of estimation noise; "
        "grey ones do not. Larger circles contribute more (ΔCoVaR)."
    ),
    "heat_map": (
        "Each row sums to 100%: a stronger colour means that more of what reaches the firm in the row comes from the "
        "firm in the column. Firms are ordered by community."
    ),
    "hazard": (
        "The paper's two indices, in the graph's colours; the dashed lines are the averages. Calm firms lie to the "
        "right and volatile ones at the top, so this is no ranking of danger."
    ),
    "communities": (
        "Firms with the same colour are more closely tied than the market explains. Grey: no clear structure."
    ),
    "links": "A share of 30% means that this much of all that reaches the one firm on a bad day comes from the other.",
    "group_links": (
        "Each row sums to 100%: of all that reaches the row's firms on a bad day, this much comes from the column's. "
        "Red is more than that group's number of firms explains, and grey is less."
    ),
    "groups": (
        "Average CoVaR of the groups hit hardest, 15 at most. A longer stress bar means more exposure in a crisis."
    ),
    "incidents": "Each bar is an incident, from the day it opened until it closed.",
    "coverage": "Any colour but blue is a stretch without a usable return. It is unknown, not calm.",
    "outcomes": (
        "How often each figure was exceeded, or how large the losses were, against what a right forecast gives. A bar "
        "beyond the dashed line means more risk than was forecast; its colour says whether chance can explain that."
    ),
    "breaches": "All firms together. Firms fall on the same days, so one bad month moves these lines.",
    "gaussian": "Below 100%, the network forecast better than a plain Gaussian model over the preceding year.",
    "firm_breaches": "The dashed line is the right rate. One firm has few such days, so small gaps are chance.",
}
