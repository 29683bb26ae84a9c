"""The form for hand readings, and the page of rejected messages."""

import re

from tests.support.forms import HOME, client_of, submit
from tests.support.instruments import load, sensor, stored
from tests.support.sites import HEAD, HOUR, NOW, TRIAL, native, receive

STAKE = sensor("K", "settlement", 'measures = "elevation"\ninitial_elevation_m = 2.412\nread_by_hand = true')
WELL = sensor("W", "water_level", "pipe_height_m = 0.5\nground_elevation_m = 5")
FEED = '[[feeds]]\ntopic = "plant/{device}"\nformat = "json"\ntime = "at"\n[[loggers]]\nid = "L1"\nsensors = ["W1"]\n'
SIGNED = {"name": "Sato", "reason": "new well"}


def words(page):
    return " ".join(re.sub("<[^>]*>", " ", page.text.partition("<main>")[2] or page.text).split())


def test_millimetres_typed_for_a_height_are_questioned_and_saved_only_if_that_very_number_is_confirmed(open_site):
    load(monitor := open_site(HEAD + STAKE), NOW - 24 * HOUR, K=[2.410])
    with client_of(monitor) as client:
        form = client.get(HOME + "readings?sensor=K")
        assert "Type: Height in T.P., m" in words(form)
        asked = submit(client, form, "readings", {"value": "3"})
        for part in ("-588.0 mm", "Last value 2026-03-31 12:00 2.0 mm", "type its height, 2.4090", "Not saved yet"):
            assert part in words(asked)
        sure = re.search('name="sure_of" value="([^"]*)"', asked.text)[1].replace("&#39;", "'")
        assert "Not saved yet" in words(submit(client, asked, "readings"))
        assert "Not saved yet" in words(submit(client, asked, "readings", {"value": "2.9"}, sure_of=sure))
        assert stored(monitor, "K") == [2]
        assert "Saved" in words(submit(client, asked, "readings", sure_of=sure))
    assert stored(monitor, "K") == [2, -588]


def test_a_save_is_confirmed_with_what_was_stored_and_nothing_else_is(open_site):
    load(monitor := open_site(HEAD + WELL), NOW - HOUR, W=[3.1])
    with client_of(monitor) as client:
        live = words(client.get(HOME + "readings/meaning?sensor=W&value=3.5&measured=2026-04-01T11:30"))
        for part in ("below the top of the pipe", "GL−3.00 m T.P. 2.000 m", "GL−3.10 m", "0.10 m higher"):
            assert part in live
        form = client.get(HOME + "readings?sensor=W")
        saved = submit(client, form, "readings", {"value": "3.5", "measured": "2026-04-01T11:30"})
        assert re.search("Saved: W Measured at 2026-04-01 11:30 .* 3.5 Water depth GL−3.00 m", words(saved))
        assert "2026-04-01 11:30 3.500 3.000 +0.100 m" in words(saved)
        assert 'name="value"' not in saved.text
        for address in ("readings?sensor=W&saved=1", "readings/saved?sensor=W&at=1775012400000"):
            assert "Saved" not in words(client.get(HOME + address))


def test_many_of_one_cause_hide_no_other_and_an_unknown_sensor_gets_its_readings_back(open_site):
    monitor = open_site()
    receive(monitor, b"{broken", native(NOW - HOUR, W9=310), native(NOW, W9=320), native(NOW, W1=3.0))
    receive(monitor, *(native(NOW, W1=3.1 + n / 1000) for n in range(250)))
    with client_of(monitor) as client:
        listed = words(client.get(HOME + "rejected"))
        assert re.findall(r"(\d+) ×", listed) == ["250", "2", "1"]
        form = client.get(HOME + "rejected/declare?channel=W9")
        refused = submit(client, form, "rejected/declare", {"kind": "water_level", "measures": "dip", **SIGNED})
        assert (refused.status_code, str(monitor.site_file) in refused.text) == (400, False)
        for _ in range(2):
            done = submit(client, form, "rejected/declare", {"kind": "water_level", "unit": "cm", **SIGNED})
            assert "2 readings are stored" in words(done)
    assert (stored(monitor, "W9"), monitor.journal.rejected_count()) == ([3.1, 3.2], 251)


def test_a_feeds_spare_channel_and_an_unknown_logger_are_declared_from_the_page(open_site):
    monitor, times = open_site(TRIAL + FEED), [(NOW - hours * HOUR).isoformat() for hours in (2, 1, 0)]
    receive(monitor, {"at": times[0], "W1": 3.0}, topic="plant/L1")
    for time, level in zip(times[1:], (2.5, 2.6), strict=True):
        receive(monitor, {"at": time, "W1": 3.0, "battery_v": 3.6, "ch": [{"id": 2, "v": level}]}, topic="plant/L1")
    receive(monitor, {"at": times[2], "mm": 4}, topic="plant/L2")
    with client_of(monitor) as client:
        page = client.get(HOME + "rejected")
        assert "Add the logger L2" in page.text
        page = submit(client, page, "rejected", logger="L2")
        assert re.findall('scope="row">(.*?)<', page.text) == ["ch[id=2].v", "mm"]
        form = client.get(HOME + "rejected/declare", params={"logger": "L1", "channel": "ch[id=2].v"})
        submit(client, form, "rejected/declare", {"id": "W2", "kind": "water_level", **SIGNED})
        form = client.get(HOME + "rejected/declare?logger=L2&channel=mm")
        assert "unmapped" not in submit(client, form, "rejected/declare", {"existing": "S1", **SIGNED}).text
    assert (stored(monitor, "W2"), stored(monitor, "S1"), monitor.journal.rejected_count()) == ([2.5, 2.6], [4], 0)
