"""Two commands give a monitor by country, which sees what the median of Europe hides."""

from support.monitors import configure, ok, sql

import covarmon


def by_country(data, folder, start, until):
    files = ["--prices", data / "europe-45/prices.csv", "--firms", data / "europe-45/firms.csv"]
    ok("init", "--dir", folder, *files, "--start", start)
    configure(folder, "[model]\nnetwork = { steps = 2, members = 1 }\ncommunities = { window = 100 }")
    ok("run", "--dir", folder, "--until", until)
    return folder


def test_greece_comes_first_while_athens_is_shut(data, tmp_path):
    folder = by_country(data, tmp_path, "2015-07-09", "2015-07-13")
    text = " ".join(str(covarmon.open_monitor(folder).reading()).split())
    assert "the trouble is worst in Greece (unknown; no prices today" in text
    assert "5 firms have had no price since 2015-06-26" in text and "level is normal" not in text
    assert sql(folder, "SELECT firm_group FROM group_incidents WHERE closed IS NULL").values == [["Greece"]]


def test_spain_and_italy_are_not_normal_in_july_2012(data, tmp_path):
    folder = by_country(data, tmp_path, "2012-07-02", "2012-07-03")
    levels = sql(folder, "SELECT level FROM assessments WHERE scope = 'group' AND name IN ('Spain', 'Italy')")["level"]
    assert len(levels) == 4 and "normal" not in set(levels)
