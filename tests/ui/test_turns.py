from concurrent.futures import ThreadPoolExecutor, wait

from ui import turns


def page():
    with turns.taken():
        return "shown"


def test_a_page_waits_until_the_one_ahead_gives_up_its_turn(monkeypatch):
    monkeypatch.setattr(turns, "PATIENCE_SECONDS", 600)
    with ThreadPoolExecutor(1) as other, turns.taken():
        second = other.submit(page)
        assert wait([second], timeout=0.1).not_done
        turns.give_up()
        assert second.result(60) == "shown"


def test_a_slow_page_holds_nobody_up():
    with ThreadPoolExecutor(1) as other, turns.taken():
        assert other.submit(page).result(60) == "shown"


def test_the_server_is_crowded_once_a_page_waits_behind_two(monkeypatch):
    monkeypatch.setattr(turns, "PATIENCE_SECONDS", 600)
    monkeypatch.setattr(turns, "_crowded_until", 0)
    with ThreadPoolExecutor(2) as others, turns.taken():
        second = others.submit(page)
        wait([second], timeout=0.1)
        assert not turns.crowded()
        third = others.submit(page)
        while not turns.crowded():
            assert wait([third], timeout=0.01).not_done
        turns.give_up()


def test_a_long_page_lets_a_waiting_one_go_first(monkeypatch):
    monkeypatch.setattr(turns, "PATIENCE_SECONDS", 600)
    shown = []

    def short_page():
        with turns.taken():
            shown.append("short")

    with ThreadPoolExecutor(1) as other, turns.taken():
        mine = turns._last
        second = other.submit(short_page)
        while wait([second], timeout=2 * turns.SLICE_SECONDS).not_done and turns._last is mine:
            pass
        turns.make_way()
        shown.append("long")
    assert shown == ["short", "long"]
