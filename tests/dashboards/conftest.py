import pytest

from groundwatch.service.web import web_server
from tests.support.sites import TRIAL, receive


@pytest.fixture
def serve(open_site, request):
    def served(text=TRIAL, *messages):
        monitor = open_site(text)
        receive(monitor, *messages)
        monitor.analyse()
        server = web_server(monitor.settings, {monitor: list})
        request.addfinalizer(lambda: server.__exit__(None, None, None))
        return monitor, server.__enter__()

    return served
