"""Where model fits run: on local processes, or on a Dask cluster."""

import os
import pickle
import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any, TypeVar

from groundwatch import __version__
from groundwatch.errors import Place, UserError
from groundwatch.language import Text
from groundwatch.monitor.fits.cache import FITS_IN_FLIGHT, FitsUnavailable
from groundwatch.monitor.fits.worker import FitWorker, Outcome, run_on_cluster
from groundwatch.monitor.settings import Settings
from groundwatch.site import Site

FIT_LIMIT_S = 900.0  # a fit takes seconds, but it runs only when nothing else wants the processor
WORKERS_FROM_SENSORS = 100  # for fewer, starting processes costs about what it saves
MAX_PROCESSES = 8
CLUSTER_PATIENCE_S = 20.0

T = TypeVar("T")


class FitFailed(Exception):
    """One fit raised an error, crashed or hung."""


def fit_executor(settings: Settings | None = None) -> Executor:
    """Nothing is started or connected to until a fit is submitted."""
    address = cluster_address(settings or Settings())
    return ClusterFits(address) if address else LocalFits(min(os.cpu_count() or 1, MAX_PROCESSES))


@contextmanager
def executor_for(site: Site, settings: Settings) -> Iterator[Executor]:
    """For one job, such as a report."""
    executor = fit_executor(settings) if len(site.sensors) >= WORKERS_FROM_SENSORS else ThreadPoolExecutor(1)
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


def cluster_address(settings: Settings) -> str | None:
    if (address := settings.get("DASK_URL")) is None:
        return None
    match = re.fullmatch(r"(?:tcp|tls)://[^\s/@]+:([0-9]{1,5})", address)
    if not match or not 0 < int(match[1]) < 65536:
        raise UserError(
            Text(
                "write the scheduler's address as tcp://host:8786 or tls://host:8786.",
                "スケジューラーのアドレスを tcp://host:8786 か tls://host:8786 の形で書いてください。",
            ),
            Place(key="GROUNDWATCH_DASK_URL"),
        )
    if not find_spec("distributed"):
        raise UserError(
            Text(
                "GROUNDWATCH_DASK_URL is set, but Dask is not installed. "
                "Install groundwatch with its extra, as groundwatch[dask], or unset the variable.",
                "GROUNDWATCH_DASK_URL が設定されていますが、Dask がありません。"
                "groundwatch[dask] としてインストールするか、この変数を削除してください。",
            )
        )
    return address


class _Fits(ThreadPoolExecutor, ABC):
    """Each thread waits for one fit, which is done elsewhere. Shutting down abandons those that are not done."""

    def __init__(self, threads: int, limit_s: float) -> None:
        super().__init__(threads, "fit")
        self._limit_s = limit_s
        self._closing = threading.Event()

    def submit(self, work: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        return super().submit(self._fit, partial(work, *arguments, **keywords))

    def _fit(self, work: Callable[[], Any]) -> Any:
        outcome = self._run(pickle.dumps(work))
        if outcome.failure:
            raise CancelledError if self._closing.is_set() else FitFailed(outcome.failure)
        return outcome.fit

    @abstractmethod
    def _run(self, work: bytes) -> Outcome: ...


class LocalFits(_Fits):
    """Unlike a ProcessPoolExecutor, it outlives the crash of a process and can stop one that hangs."""

    def __init__(self, processes: int, limit_s: float = FIT_LIMIT_S) -> None:
        super().__init__(processes, limit_s)
        self._workers = [FitWorker() for _ in range(processes)]
        self._idle = list(self._workers)

    def _run(self, work: bytes) -> Outcome:
        worker = self._idle.pop()
        try:
            return worker.run(work, self._limit_s)
        except OSError as error:
            raise FitsUnavailable(
                Text(
                    f"No process could be started for the model fits ({error}).",
                    f"モデル同定用のプロセスを起動できません（{error}）。",
                )
            ) from None
        finally:
            self._idle.append(worker)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._closing.set()
        for worker in self._workers:
            worker.abandon()
        super().shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()


class ClusterFits(_Fits):
    def __init__(self, address: str, limit_s: float = FIT_LIMIT_S, patience_s: float = CLUSTER_PATIENCE_S) -> None:
        super().__init__(FITS_IN_FLIGHT, limit_s)
        self._address, self._patience_s = address, patience_s
        self._client: Any = None
        self._trouble = ""
        self._lock = threading.Lock()

    def _run(self, work: bytes) -> Outcome:
        """A fit's own failure comes back as its outcome, so any error here is the cluster's."""
        try:
            task = self._connected().submit(run_on_cluster, __version__, work, self._limit_s, pure=False)
            done = threading.Event()
            task.add_done_callback(lambda _: done.set())
            while not done.wait(1):
                if self._closing.is_set():
                    return Outcome(failure="it was abandoned")
                self._connected()
            return Outcome(*task.result(self._patience_s))
        except Exception as error:
            raise FitsUnavailable(
                Text(
                    f"The Dask cluster at {self._address} cannot do the model fits ({self._trouble or error}). "
                    "Check GROUNDWATCH_DASK_URL, and that its scheduler and workers run with "
                    f"groundwatch {__version__}.",
                    f"Dask クラスター {self._address} でモデルを同定できません（{self._trouble or error}）。"
                    "GROUNDWATCH_DASK_URL と、"
                    f"各ワーカーの版（{__version__}）を確認してください。"
                    "",
                )
            ) from None

    def _connected(self) -> Any:
        """A client of a cluster that has a worker. Without one, Dask would keep a task waiting for ever."""
        with self._lock:
            try:
                if not self._trouble:
                    self._client = self._client or self._connect()
                    self._client.wait_for_workers(1, self._patience_s)
                    return self._client
            except Exception as error:
                self._trouble = self._trouble or str(error) or type(error).__name__
            raise ConnectionError(self._trouble)

    def _connect(self) -> Any:
        dask: Any = import_module("distributed")
        return dask.Client(self._address, timeout=self._patience_s, set_as_default=False)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._closing.set()
        super().shutdown(cancel_futures=True)
        if self._client:
            self._client.close()
