import os

from gridmargin.home.handover import claim, hand_over

WORK = {"zone": "../x", "at": "2026-01-15T08:00:00+00:00"}


def test_a_ticket_goes_to_one_run_and_to_its_retry(tmp_path):
    hand_over(tmp_path, "forecast", WORK)
    hand_over(tmp_path, "forecast", WORK)
    assert claim(tmp_path, "verification", "first") == []
    assert claim(tmp_path, "forecast", "first") == [WORK]
    assert claim(tmp_path, "forecast", "second") == []
    assert claim(tmp_path, "forecast", "first") == [WORK]


def test_old_claims_are_cleared_away_and_a_damaged_ticket_stops_nothing(tmp_path):
    hand_over(tmp_path, "forecast", WORK)
    claim(tmp_path, "forecast", "old")
    (old,) = (tmp_path / "schedule" / "forecast").iterdir()
    os.utime(old, (0, 0))
    (old.parent / "damaged.json").write_text("{")
    hand_over(tmp_path, "forecast", WORK)
    assert claim(tmp_path, "forecast", "new") == [WORK]
    assert not old.exists()
