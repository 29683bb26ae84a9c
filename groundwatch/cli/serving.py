"""Running the service."""

import gc
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from groundwatch.cli.common import open_monitor, say
from groundwatch.language import for_user

LAST_RESORT_S = 6.0  # Docker waits for 10
# A breach takes the interpreter back from a running cycle some hundreds of times, and waits this long each time.
SWITCH_S = 0.0005

commands = typer.Typer()


@commands.command(
    help=for_user(
        "Collect readings, analyse them and send alerts, until stopped.",
        "停止するまで、計測値の収集、解析、警報の送信を続けます。",
    )
)
def run(
    sites: Annotated[
        list[Path],
        typer.Argument(
            metavar="SITE...",
            help=for_user(
                "Folders that hold a site.toml. One empty folder opens the first-run page.",
                "site.toml のあるフォルダー。空のフォルダーを1つ指定すると、初期設定ページを開きます。",
            ),
        ),
    ],
) -> None:
    stopping, reloads = _stop_signal(), _reload_signal()
    from groundwatch.monitor.settings import Role, Settings
    from groundwatch.service.first_run import first_run, is_first_run
    from groundwatch.service.runner import serve
    from groundwatch.service.web import listening

    sys.setswitchinterval(SWITCH_S)
    with ExitStack() as stack:
        settings, web = Settings(), None
        if len(sites) == 1 and is_first_run(sites[0], settings):
            web = stack.enter_context(listening(settings))
            if not first_run(sites[0], settings, web, stopping, _tell_first_run):
                return
        monitors = [stack.enter_context(open_monitor(site)) for site in sites]
        address = stack.enter_context(serve(monitors, reloads, web))
        if monitors[0].role is Role.ANALYSER:
            say(for_user(f"Status page: {address}", f"状況ページ: {address}"))
        else:
            say(for_user(f"Ingesting. Health: {address}healthz", f"受信中です。稼働状況: {address}healthz"))
        while not stopping.wait(1):
            pass
    gc.freeze()  # or the interpreter spends seconds collecting on its way out


@commands.command(
    help=for_user(
        "Run a simulated district, with 18 months of history and live loggers.",
        "18か月分の履歴と稼働中のロガーを備えた模擬地区を動かします。",
    )
)
def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(
            help=for_user(
                "Keep the simulated site here; else it is temporary.",
                "模擬サイトの保存先。省略すると終了時に消えます。",
            )
        ),
    ] = None,
) -> None:
    from groundwatch.demo import open_demo, publish_live
    from groundwatch.service.runner import serve

    with ExitStack() as stack:
        folder = folder or Path(stack.enter_context(TemporaryDirectory(prefix="groundwatch-demo-")))
        say(for_user(f"Simulating a district in {folder} …", f"{folder} に模擬地区を作成しています…"))
        monitor, district = stack.enter_context(open_demo(folder))
        stopping = _stop_signal()
        address = stack.enter_context(serve([monitor]))
        say(
            for_user(
                f"Status page: {address}  (simulated data; Ctrl+C stops it)",
                f"状況ページ: {address} （模擬データ。Ctrl+C で終了）",
            )
        )
        publish_live(monitor, district, stopping)


def _tell_first_run(address: str) -> None:
    say(
        for_user(
            f"There is no site here yet. To set one up, open {address}",
            f"このフォルダーにはまだサイトがありません。初期設定は次のアドレスを開いてください: {address}",
        )
    )


def _stop_signal() -> threading.Event:
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())

    def leave() -> None:
        """A step that hangs, as on a store that does not answer, must not keep the process. None loses anything."""
        stopping.wait()
        time.sleep(LAST_RESORT_S)
        os._exit(0)

    threading.Thread(target=leave, name="stop", daemon=True).start()
    return stopping


def _reload_signal() -> list[threading.Event]:
    """SIGHUP sets whatever events are in the list by then."""
    reloads: list[threading.Event] = []

    def reload(*_: object) -> None:
        for asked in reloads:
            asked.set()

    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, reload)
    return reloads
