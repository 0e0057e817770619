"""One line on how to read each chart."""

GUIDES = {
    "mean_covar": (
        "How far the average firm could fall in a day if all the others have a bad one. Days above the dashed fence "
        "are shaded."
    ),
    "prices": "Both start at 100. Orange marks a spell on the watchlist, and a red triangle an incident's bad news.",
    "snri": "Higher means that losses pass more strongly between firms. One volatile firm is enough to raise it.",
    "losses": (
        "Each dot is a day's fall (gains are below zero). A triangle is a fall beyond the VaR forecast the evening "
        "before."
    ),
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
        "The paper's two indices; the dashed lines are the averages. Calm firms lie to the right and volatile ones "
        "at the top, so this is no ranking of danger."
    ),
    "communities": (
        "Firms with the same colour are more closely tied than the market explains. Grey: no clear structure."
    ),
    "links": "A share of 30% means that this much of all that reaches the one firm on a bad day comes from the other.",
    "groups": (
        "Average CoVaR of the groups hit hardest, 15 at most. A longer stress bar means more exposure in a crisis."
    ),
    "incidents": "Each bar is an incident, from the day it opened until it closed.",
    "coverage": "A gap or another colour is a stretch without a usable return. It is unknown, not calm.",
}
