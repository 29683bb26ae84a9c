import threading

import httpx

from groundwatch.demo import open_demo, publish_live
from groundwatch.monitor.settings import Settings
from groundwatch.monitor.upkeep import calls_due, statuses
from groundwatch.site import Level
from tests.support.servers import free_port, wait_for
from tests.support.sites import HOUR, running


def test_the_demo_tells_its_story_and_keeps_publishing(tmp_path, clock):
    settings = Settings({f"GROUNDWATCH_{name}": f"127.0.0.1:{free_port()}" for name in ("HTTP", "BROKER")})
    with open_demo(tmp_path, settings, clock) as (monitor, district), running(monitor) as address:
        levels = monitor.alerts.levels()
        assert levels["limit", "W5"] is Level.CRITICAL
        assert levels["tilt", "H2"] is Level.CAUTION
        assert not any(subject in ("W1", "H1") or rule == "analysis" for rule, subject in levels)
        calls = calls_due(monitor.site, statuses(monitor), clock.now, 60)
        due = {call.status.logger.id: (call.due - clock.now).days for some in calls.values() for call in some}
        assert (due["logger-W3"], due["logger-S2"]) in ((0, 11), (0, 12))  # swapped and not signed off; failing
        assert not any("W3" in subject for _, subject in levels)
        assert "Simulated data" in httpx.get(address, timeout=60).text

        clock.now += HOUR / 2
        stopping = threading.Event()
        loggers = threading.Thread(target=publish_live, args=[monitor, district, stopping])
        loggers.start()
        try:
            wait_for(lambda: monitor.history().latest["W1"].time == clock.now)
        finally:
            stopping.set()
            loggers.join()
