"""When earlier days change, the incidents are folded again and the difference is told."""

from dataclasses import replace

from support.figures import Monitor, changed, day, falls, gap

ALL = slice(None)


def market(*edits):
    return changed(("returns", ALL, 1e-5), *edits)


def test_a_false_fall_is_withdrawn_and_no_longer_hides_the_real_one():
    monitor = Monitor().run(market(*falls((0, 0.45), (1, -0.82), (3, 0.2))), through=5)
    assert monitor.turns == [(0, "A", "opened", "critical")]
    monitor.run(market(*falls((3, 0.2))), through=5, revised=[(0, "A"), (1, "A")])
    assert monitor.turns[1:] == [(0, "A", "withdrawn", "critical"), (3, "A", "opened", "warning")]
    assert monitor.told[1].headline == "Withdrawn: A fell 45% in a day" and "A did not move" in monitor.told[1].detail
    (incident,) = monitor.incidents
    assert (incident.incident_id, incident.opened, incident.gravest.headline) == (1, day(3), "A fell 20% in a day")
    (episode,) = monitor.record.episodes.values()
    assert episode.level.severity == "warning" and episode.headline.startswith("A fell 20% in a day, on ")


def test_a_crash_that_comes_to_light_inside_a_closed_incident_is_told_once():
    monitor = Monitor().run(market(*falls((0, 0.16))))
    revealed = market(*falls((0, 0.16), (2, 0.5)))
    assert (2, "A", "worse", "critical") in monitor.run(revealed, revised=[(2, "A")]).turns
    told = len(monitor.told)
    assert len(monitor.run(revealed, revised=[(2, "A")]).told) == told
    assert [(x.incident_id, x.gravest.level.severity, bool(x.closed)) for x in monitor.incidents] == [
        (1, "critical", True)
    ]


def test_a_late_price_that_only_moves_a_fall_to_its_own_day_tells_nothing_new():
    monitor = Monitor().run(market(*gap(0, 0), *falls((1, 0.3))), through=2)
    monitor.run(market(*falls((0, 0.3))), through=2, revised=[(0, "A"), (1, "A")])
    assert monitor.turns == [(1, "A", "opened", "critical")] and monitor.incidents[0].opened == day(0)


def test_false_news_that_had_not_gone_out_is_dropped_without_a_word():
    monitor = Monitor().run(market(*falls((0, 0.45))), through=1)
    monitor.incidents[0].turns[0] = replace(monitor.incidents[0].turns[0], is_unsent=True)
    monitor.run(market(), through=1, revised=[(0, "A")])
    assert not monitor.incidents and len(monitor.last.superseded) == 1 and not monitor.last.to_tell


def test_another_model_changes_the_record_but_tells_only_of_what_is_open():
    losses = falls((-100, 0.11), (0, 0.11))
    monitor = Monitor().run(market(*losses), through=1)
    assert len(monitor.incidents) == 2
    monitor.run(
        market(*losses, ("var", ALL, 0.5), ("returns", slice(100, 290), [[0.03], [-0.03]] * 95)), 1, (), day(-400)
    )
    assert not monitor.incidents and [(item.kind, item.day) for item in monitor.last.to_tell] == [("withdrawn", day(0))]


def test_a_closing_is_withdrawn_if_the_incident_turns_out_to_be_open():
    monitor = Monitor().run(market(*falls((0, 0.16))), through=20)
    monitor.run(market(*falls((0, 0.16), (10, 0.05), (15, 0.05))), through=20, revised=[(10, "A"), (15, "A")])
    assert (
        monitor.told[-1].headline.startswith("Withdrawn: A: the incident has closed")
        and not monitor.incidents[0].closed
    )


def test_days_that_an_earlier_version_judged_are_reopened_only_for_a_changed_price():
    monitor = Monitor().run(market(), through=5)
    monitor.record = replace(monitor.record, policy_since=day(6))
    monitor.run(market(*falls((0, 0.3), firm=slice(2))), through=5, revised=[(0, "A")], restated_from=day(-9))
    assert [incident.subject.name for incident in monitor.incidents] == ["A"]
