from selcore.dashboard.shell.keeper import Keeper


def nobody(session):
    return False


def test_data_needs_both_its_key_and_its_browser():
    keeper = Keeper()
    key = keeper.keep("browser", "tab", "data")
    assert keeper.keep("browser", "tab", "newer data") == key != keeper.keep("browser", "other tab", "more")
    for guess, browser in ((key, "another"), (key, ""), (key, "é"), (key[:-1], "browser")):
        assert keeper.claim(guess, browser, "new", nobody) is None
    assert keeper.claim(key, "browser", "new", nobody) == "newer data"


def test_a_reload_takes_the_key_over_and_ends_the_old_session_at_once():
    keeper = Keeper()
    key = keeper.keep("browser", "old", "data")
    keeper.claim(key, "browser", "new", nobody)
    assert keeper.keep("browser", "new", "data") == key
    assert keeper.sweep(900, nobody) == ["old"]
    assert keeper.claim(key, "browser", "third", nobody) == "data"


def test_only_what_has_been_left_for_long_enough_is_dropped(monkeypatch):
    clock, keeper = [0.0], Keeper()
    monkeypatch.setattr("selcore.dashboard.shell.keeper.monotonic", lambda: clock[0])
    keys = {session: keeper.keep("browser", session, "data") for session in ("stays", "leaves")}
    for clock[0], gone in ((899, []), (900, ["leaves"]), (5000, [])):
        assert keeper.sweep(900, "stays".__eq__) == gone
    assert [keeper.claim(key, "browser", "new", nobody) for key in keys.values()] == ["data", None]
