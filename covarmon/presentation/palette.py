"""Okabe and Ito's colours, which colour-blind readers can tell apart and which show on light and on dark."""

BLUE, ORANGE, VERMILION, GREEN, SKY, PURPLE, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#D55E00",
    "#009E73",
    "#56B4E9",
    "#CC79A7",
    "#B8A800",
)
GREY = "#8A8F98"
LINK = "#1F83C3"
CATEGORIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW, GREY)
LEVEL_COLOURS = {"normal": "#BFE3D5", "watch": "#F0E442", "warning": ORANGE, "critical": "#B3261E", "unknown": GREY}
"""A graver level is darker, so that the order also shows in black and white."""
SEVERITY_COLOURS = LEVEL_COLOURS | {"normal": GREEN, "info": SKY, "resolved": GREEN, "withdrawn": GREY}
"""For the stripe beside a verdict or a notice: each level, and the tones that are no level."""
