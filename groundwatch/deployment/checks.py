"""Whether a site's connections work and its data are sound, in the language of whoever asks."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from groundwatch.alerts.channels import Channels
from groundwatch.deployment.backup import JOURNAL
from groundwatch.deployment.series import was_emptied
from groundwatch.errors import StoreUnavailable, UserError, message_of
from groundwatch.ingest.mqtt import probe
from groundwatch.ingest.owners import stand_ins
from groundwatch.ingest.payloads.routes import OWN_BROKER
from groundwatch.language import Text, for_user, user_language
from groundwatch.monitor.district.plan import Plan
from groundwatch.monitor.fits.executors import FitFailed, fit_executor
from groundwatch.monitor.settings import Settings
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.soundness import damage_in, store_problems
from groundwatch.monitor.store_choice import LOST, check_store, require_whole, retention_warning
from groundwatch.service.subscribers import broker_of, topics_on
from groundwatch.site import Site
from groundwatch.site.feeds import BrokerEntry
from groundwatch.store import RAW, Store

_BROKER, _DATA, _STORE = Text("broker", "ブローカー"), Text("data", "データ"), Text("store", "ストア")
_CONNECTED = Text("connected", "接続できました")
_NO_FEED = Text(
    'connected, but nothing is read from it; add a [[feeds]] entry with broker = "{id}"',
    '接続できましたが、何も受信しません。[[feeds]] に broker = "{id}" の項目を追加してください',
)
_NOBODY = Text(
    "nobody is told of them yet; add [[recipients]]", "通知先がありません。[[recipients]] を追加してください"
)
_IN_INFLUXDB = Text("InfluxDB, with readings of {count} sensors", "InfluxDB（{count} 計器の計測値）")


class Check(NamedTuple):
    subject: str
    outcome: str
    ok: bool = True


class Caution(Check):
    """Worth mending, but no failure."""


def check_connections(site_file: Path, site: Site, settings: Settings) -> Iterator[Check]:
    if settings.embedded_broker:
        yield _found(_BROKER, Text(f"embedded, on {settings.broker}", f"内蔵（{settings.broker}）"))
    else:
        problem = probe(settings.broker, topics_on(site, OWN_BROKER))
        yield _found(_BROKER, f"{settings.broker} (GROUNDWATCH_MQTT_URL): {_said(problem or _CONNECTED)}", not problem)
    for entry in site.brokers:
        yield _check_broker(site_file, site, entry, settings)
    yield from _check_data(site_file, site, settings)
    for problem in Plan(site).problems.values() if site.map.drawings else ():
        yield _found(Text("map", "地図"), problem, ok=False)
    if settings.get("DASK_URL"):
        yield _check_cluster(settings)
    if not site.recipients:
        yield _found(Text("alerts", "警報"), _NOBODY)
    for recipient in site.recipients:
        for channel, address in recipient.channels.items():
            subject = Text(f"{channel} to {recipient.id}", f"{recipient.id} への {channel}")
            try:
                Channels(settings.environment).url(channel, address)
                yield _found(subject, Text("configured", "設定済み"))
            except UserError as error:
                yield _found(subject, error.message, ok=False)


def _check_broker(site_file: Path, site: Site, entry: BrokerEntry, settings: Settings) -> Check:
    subject, topics = f"{_said(_BROKER)} {entry.id}", topics_on(site, entry.id)
    problem: Text | str | None
    try:
        broker = broker_of(site_file, entry, settings)
        # Under the service's own client id, the probe would end its session and lose what is queued.
        problem = probe(broker, topics, f"{entry.client_id}-check" if entry.client_id else "")
    except UserError as error:
        return _found(subject, error.message, ok=False)
    if not problem and not topics:
        problem = _NO_FEED.format(id=entry.id)
    return _found(subject, f"{broker}: {_said(problem or _CONNECTED)}", not problem)


def _check_data(site_file: Path, site: Site, settings: Settings) -> Iterator[Check]:
    """A site that has not run yet gets no data folder from this."""
    folder = settings.data_folder(site_file, site)
    try:
        require_whole(folder)
        if damage := damage_in(folder):
            yield from (_found(_DATA, words, ok=False) for words in damage.values())
        elif (folder / JOURNAL).exists():
            with SiteData(site_file, settings) as data:
                check_store(settings, folder, data.store)
                problems = store_problems(data) or [LOST] * was_emptied(data)
                yield from _check_store(data.store, problems, folder, settings)
                for words in stand_ins(site, data.journal, data.clock()):
                    yield Caution(for_user("loggers", "ロガー"), _said(words))
        elif settings.get("INFLUX_URL"):
            with closing(settings.open_store(folder, site)) as store:
                yield from _check_store(store, store.problems(), folder, settings)
        else:
            yield _embedded(folder)
    except (StoreUnavailable, UserError) as error:
        yield _found(_STORE, error.message, ok=False)


def _check_store(store: Store, problems: list[Text], folder: Path, settings: Settings) -> Iterator[Check]:
    if problems := problems or list(filter(None, [retention_warning(store)])):
        yield from (_found(_STORE, words, ok=False) for words in problems)
    elif settings.get("INFLUX_URL"):
        yield _found(_STORE, _IN_INFLUXDB.format(count=len(store.latest(RAW))))
    else:
        yield _embedded(folder)


def _embedded(folder: Path) -> Check:
    return _found(_STORE, Text(f"embedded, in {folder}", f"内蔵（{folder}）"))


def _check_cluster(settings: Settings) -> Check:
    subject, url = for_user("fits", "モデルの計算"), settings.get("DASK_URL")
    try:
        with fit_executor(settings) as executor:
            executor.submit(int).result()
    except (UserError, FitFailed) as error:
        return _found(subject, message_of(error), ok=False)
    return _found(subject, Text(f"on the Dask cluster at {url}", f"Dask クラスター（{url}）で実行します"))


def _found(subject: Text | str, outcome: Text | str, ok: bool = True) -> Check:
    return Check(_said(subject), _said(outcome), ok)


def _said(words: Text | str) -> str:
    return words if isinstance(words, str) else words[user_language()]
