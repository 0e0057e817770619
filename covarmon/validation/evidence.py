"""When a count of breaches is evidence, and of what."""

LEVEL = 0.05
MIN_EXPECTED_BREACHES = 10
NOT_ENOUGH, PASSES = "not enough evidence", "passes"
UNDERSTATES, OVERSTATES = "understates risk", "overstates risk"


def judge_rate(p_value: float, too_many: bool, expected_breaches: float) -> str:
    """Too few days can show a model to be wrong, but cannot show it to be right."""
    enough = expected_breaches >= MIN_EXPECTED_BREACHES
    if p_value < (LEVEL if enough else LEVEL / 50):
        return UNDERSTATES if too_many else OVERSTATES
    return PASSES if enough else NOT_ENOUGH
