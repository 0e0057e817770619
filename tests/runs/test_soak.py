import pytest
from support.soak import NAMES, soak


@pytest.mark.slow
def test_sixty_evenings_of_faults_end_with_the_record_of_a_clean_run(tmp_path):
    struck = soak(tmp_path, seed=1)
    assert all(struck[fault] >= 5 for fault in (*NAMES.values(), "kills", "mail outages")), struck
