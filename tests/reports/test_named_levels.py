"""A site's own names for its levels stand in a report's text and in its charts."""

from groundwatch.plots import style
from tests.support.reports import document_of
from tests.support.sites import HEAD, NOW, native, receive

SITE = f"""{HEAD}[levels]
warning = "二次管理値"
[[sensors]]
id = "S1"
kind = "settlement"
limits_mm = {{ warning = 40 }}
"""


def test_a_report_has_the_names(open_site, monkeypatch):
    receive(monitor := open_site(SITE), native(NOW, S1=41))
    document = document_of(monitor, "ja", figures=1)
    assert "二次管理値 1 件" in repr(document.blocks)
    assert "警戒" not in repr(document.blocks)
    monkeypatch.setattr(style, "as_bytes", lambda canvas, *_, **__: canvas.axes[0].get_legend().get_texts())
    assert "二次管理値 40 mm" in [text.get_text() for text in document.drawings[-1].svg()]
