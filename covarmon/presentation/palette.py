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
CATEGORIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW, GREY)
SEVERITY_COLOURS = {"critical": VERMILION, "warning": ORANGE, "info": SKY, "resolved": GREEN}
