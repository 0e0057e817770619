"""One line on how to read each chart."""

GUIDES = {
    "mean_covar": "Higher means larger losses if the other firms are in trouble. Days above the dashed fence "
    "are stress "
    "days, and are shaded.",
    "snri": "Higher means that losses pass more strongly between firms. It does not jump when a firm enters or leaves.",
    "losses": (
        "Each dot is a day's loss (gains are below zero). A triangle is a loss beyond the VaR forecast the "
        "evening before."
    ),
    "indices": "Hazard rises when the firm's losses pass more strongly to others; fragility when theirs pass to it.",
    "delta_covar": "Contribution is what the firm's bad day adds to the others' tail loss; exposure is the reverse.",
    "network": (
        "An arrow points from a firm to one whose bad day it worsens. Thicker is stronger; larger circles spread more."
    ),
    "heat_map": "A stronger colour means that the firm in the column affects the firm in the row more. Firms "
    "are ordered "
    "by community.",
    "hazard": "Firms to the right spread losses; firms at the top absorb them. The dashed lines are the averages.",
    "communities": (
        "Firms with the same colour are more closely tied than the market explains. Grey: no clear structure."
    ),
    "links": "A link of 30% means that a further 1% fall of one firm adds 0.3% to the other's tail loss.",
    "groups": (
        "Average CoVaR of the groups hit hardest, 15 at most. A longer stress bar means more exposure in a crisis."
    ),
    "episodes": "Each bar is an alert, from the day it opened until it resolved.",
    "benchmark": "Below 100%, the network forecast better than a linear model over the preceding year.",
    "coverage": "A gap or another colour is a stretch without a usable return. It is unknown, not calm.",
}
