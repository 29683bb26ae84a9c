"""A site's own names for its levels stand wherever a person reads a level."""

import json
import re

import pytest

from groundwatch.alerts.messages import Writer
from groundwatch.analysis.metrics import METRICS
from groundwatch.errors import UserError
from groundwatch.site import Text, load_site, parse_site
from groundwatch.site.level_names import LevelNames
from tests.support.forms import local_client, send, words
from tests.support.sites import HEAD, NOW, native, receive

NAMES = '[levels]\ncaution = "一次管理値"\nwarning = "二次管理値"\ncritical = "限界値"\n'
GAUGE = '[[sensors]]\nid = "S1"\nkind = "settlement"\nlimits_mm = { caution = 30, warning = 40, critical = 50 }\n'
USUAL_WORDS = re.compile("注意(?!を要|事項|して|：)|警戒|危険(?!度)")


def test_the_names_stand_in_pages_charts_and_messages_of_that_site_alone(open_site):
    receive(monitor := open_site(HEAD + NAMES + GAUGE), native(NOW, S1=41))
    monitor.analyse(NOW)
    (alert,) = (each for each in monitor.alerts.open_alerts() if each.finding.rule == "limit")
    assert alert.finding.summary == Text(
        "Settlement at S1 is 41.0 mm; the warning limit is 40.0 mm.",
        "S1 の沈下量は 41.0 mm です。二次管理値は 40.0 mm です。",
    )
    message = Writer(monitor.site, "ja", "http://localhost/", monitor.alerts).compose(monitor.alerts.trail(alert.id))
    assert message.title.startswith("[二次管理値]")
    shown = [message.body]
    with local_client(monitor) as client:
        client.get("?lang=ja")
        for path in (
            "",
            "district",
            "point?id=S1",
            "alerts",
            f"alerts/{alert.id}",
            "settings/limits",
            "settings/limit?group=ground",
        ):
            shown.append(words(client.get(path).raise_for_status()))
        shown.append(json.dumps(client.get("chart?id=S1").json(), ensure_ascii=False))
    for text in shown:
        assert "二次管理値" in text
        assert not USUAL_WORDS.search(text)
    assert parse_site(HEAD).levels.put("警戒の管理値", "ja") == "警戒の管理値"


@pytest.mark.parametrize(
    ("name", "usual", "named"),
    [
        ("二次管理値", "警戒の管理値は 4、警戒レベル以上。警戒が必要", "二次管理値は 4、二次管理値以上。警戒が必要"),
        ("要対策", "（警戒の管理値は 4）種別|注意|警戒", "（管理値（要対策）は 4）種別|注意|要対策"),
        ("警戒レベル2", "警戒 40 mm、警戒の管理値", "警戒レベル2 40 mm、管理値（警戒レベル2）"),
        ("Action", "the warning limit; a warning; Rule|Warning", "the Action limit; a warning; Rule|Action"),
    ],
)
def test_a_name_fits_its_sentence_and_is_put_in_once(name, usual, named):
    names, language = LevelNames(warning=name), "en" if name.isascii() else "ja"
    assert names.put(usual, language) == names.put(named, language) == named


@pytest.mark.parametrize(
    "names", ['caution = "警戒"', 'caution = "A"\nwarning = "a"', 'critical = "正常"', "caution = 'a\"$b'"]
)
def test_names_that_would_mislead_are_refused(names):
    with pytest.raises(UserError, match="levels"):
        parse_site(f"{HEAD}[levels]\n{names}")


def test_the_page_names_the_levels(open_site):
    with local_client(monitor := open_site(HEAD + GAUGE)) as client:
        send(client, client.get("settings/levels"), {"levels.caution": "一次管理値"})
    assert load_site(monitor.site_file).levels == LevelNames(caution="一次管理値")


def test_units_are_shown_as_engineers_write_them():
    assert METRICS["settlement_rate_mm_year"].show(1.5, "", "ja", NOW.tzinfo) == "1.5 mm/年"
    assert METRICS["drift_m_year"].show(0.1, "", "ja", NOW.tzinfo).endswith(" m/年")
    assert parse_site(HEAD + '[[sensors]]\nid = "Q"\nkind = "discharge"').sensors[0].with_unit(2) == "2.00 m³/h"
