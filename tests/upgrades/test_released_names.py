"""A program written against a released version keeps working."""

from pathlib import Path

import pytest
from support.surface import surface


@pytest.mark.slow
def test_no_released_name_has_gone():
    released = set(Path(__file__).with_name("released.txt").read_text().splitlines())
    assert len(released) > 500
    assert sorted(released - surface()) == []
