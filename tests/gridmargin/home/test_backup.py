import threading

import pytest

from gridmargin import Home, InputError
from tests.desks import ISSUE, copy_of, desk, load
from tests.homes import DAY


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    (home := desk(tmp_path_factory.mktemp("morning") / "home")).add_trades(from_order=True, who="Ana")
    return home


def test_a_backup_taken_while_the_desk_works_restores_to_one_moment(
    morning, tmp_path, gridmargin, database, request, monkeypatch
):
    home, done = copy_of(morning, tmp_path / "home"), threading.Event()
    alerts = home.status()[0].incidents

    def work():
        for number in range(1000):
            home.add_trades(megawatts=1, day=ISSUE + 2 * DAY, id=f"deal {number}", who="Ben")
            if done.is_set():
                return

    (busy := threading.Thread(target=work)).start()
    try:
        home.add_trades(megawatts=2, day=ISSUE + 2 * DAY, id="before", who="Ana")
        assert gridmargin("backup", tmp_path / "backup", "--home", home.path).status == 0
    finally:
        done.set()
        busy.join()
    book = home.trades()
    if database == "postgresql":
        monkeypatch.setenv("GRIDMARGIN_DATABASE_URL", request.getfixturevalue("new_database")())
    assert gridmargin("restore", tmp_path / "backup", "--home", tmp_path / "restored").status == 0

    restored = Home(tmp_path / "restored")
    assert "before" in set(restored.trades()["id"]) and restored.trades().equals(
        book[: len(restored.trades())]
    )
    assert [each.id for each in restored.status()[0].incidents] == [each.id for each in alerts]
    assert restored.order(revision=1).attrs["order_id"] == f"test-{ISSUE}-r1"
    restored.ingest(load(ISSUE + DAY))
    (health,) = restored.run(date=ISSUE + DAY)
    assert health.breaches["step"].periods == 8 and "fallback" not in health.quality


def test_a_backup_overwrites_nothing_and_never_lies_in_its_home(morning, tmp_path):
    (tmp_path / "kept.txt").touch()
    for target, cause in ((tmp_path, "exists already"), (morning.path / "copy", "lies inside")):
        with pytest.raises(InputError, match=cause):
            morning.backup(target)
    with pytest.raises(InputError, match="no backup"):
        Home(tmp_path / "new").restore(tmp_path)
