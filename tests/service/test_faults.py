"""The faults of the benchmark, with fewer readings. Each trial compares the store and the alerts with what was sent."""

import resource
import signal

import pytest

from benchmarks import faults
from benchmarks.faults_trial import Failed, Trial
from tests.support.servers import Influx

READINGS = 1200
WHOLE = "1,200 readings once, 2 of 2 alerts"


@pytest.fixture(scope="module")
def own_influx(tmp_path_factory):
    """One fault kills it."""
    with Influx(tmp_path_factory.mktemp("influx")) as server:
        yield server


@pytest.fixture
def trial(tmp_path, own_influx):
    with Trial(tmp_path, own_influx, READINGS) as opened:
        yield opened
        print(*("".join(service.log) for service in opened.services), sep="\n")


def test_nothing_is_lost_to_kills(trial):
    faults.killed(trial, kills=3)
    assert trial.verify().startswith(WHOLE)


@pytest.mark.parametrize("fault", faults.USUAL[1:-1], ids=lambda fault: fault.__name__)
def test_nothing_is_lost(trial, fault):
    if fault is faults.disk_full and not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux")
    fault(trial)
    assert trial.verify().startswith(WHOLE)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_nothing_is_lost_over_http(tmp_path, own_influx):
    with Trial(tmp_path, own_influx, 480) as trial:
        faults.over_http(trial, stops=[signal.SIGKILL])
        assert trial.verify().startswith("480 readings once, 2 of 2 alerts")


def test_the_trial_notices_a_reading_that_differs(trial):
    trial.begin()
    trial.publish(trial.packets)
    trial.values[7, 1, 2] += 0.001
    with pytest.raises(Failed, match="'raw' holds each reading once"):
        trial.verify()
