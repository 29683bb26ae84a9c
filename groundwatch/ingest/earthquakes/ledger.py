"""The reports of earthquakes, kept in the journal: like readings, they outlive everything derived from them."""

from dataclasses import dataclass, field
from datetime import datetime

from pydantic import TypeAdapter

from groundwatch.analysis.earthquakes.events import Report
from groundwatch.ingest.earthquakes.bulletin import Bulletin
from groundwatch.ingest.journal import Journal
from groundwatch.language import Text
from groundwatch.site.earthquakes import EarthquakeSettings, Intensity, intensity_order

_NOTE = "earthquakes"
_DRILL = Text("it is a drill or a test", "訓練または試験の電文です")
_WITHDRAWN = Text("JMA withdrew it", "気象庁が取り消しました")
_NO_SHAKING = Text("it reports no shaking in Japan", "国内の震度の記載がありません")
_NOT_HERE = Text("it reports no shaking at {places}", "{places}の震度の記載がありません")
_WEAK = Text(
    "the intensity at {places} was {intensity}, and min_intensity is {least}",
    "{places}の震度は {intensity} で、min_intensity（{least}）未満です",
)
_OTHER_COMPONENT = Text("only horizontal records at the surface count", "地表の水平成分の記録ではありません")
_LOW_PEAK = Text(
    "its peak of {peak:.1f} gal is below the lowest of limits_gal",
    "最大加速度 {peak:.1f} gal は limits_gal の下限未満です",
)


@dataclass
class Ledger:
    reports: dict[str, Report] = field(default_factory=dict)  # by key, in the order in which they came
    removed: list[str] = field(default_factory=list)  # keys of reports that a person removed
    # By key, when a bulletin was cancelled. Format 1's `cancelled` barred whole events for ever, and is dropped.
    withdrawn: dict[str, datetime] = field(default_factory=dict)
    scanned_for: str = ""  # the accelerometers and trigger that the peaks were found with
    outdated: list[str] = field(default_factory=list)  # ids of events with new readings
    news: bool = False  # whether events changed since the last cycle

    @staticmethod
    def read(journal: Journal) -> "Ledger":
        return _LEDGER.validate_json(Ledger.text_in(journal))

    @staticmethod
    def text_in(journal: Journal) -> str:
        return journal.note(_NOTE) or "{}"

    @property
    def text(self) -> str:
        return _LEDGER.dump_json(self).decode()

    def write(self, journal: Journal) -> None:
        if (written := self.text) != journal.note(_NOTE):
            journal.set_note(_NOTE, written)

    @property
    def standing(self) -> list[Report]:
        return [report for key, report in self.reports.items() if key not in self.removed]

    def take(self, bulletin: Bulletin, settings: EarthquakeSettings, by_hand: bool = False) -> Text | None:
        """Note a bulletin. Gives the reason if it makes no event."""
        if bulletin.drill:
            return _DRILL
        key, issued = bulletin.key, bulletin.issued
        known = self.reports.get(key)
        is_outdated = bool(known and known.issued and known.issued > issued)
        if bulletin.cancelled:  # which withdraws its own kind, as issued until then
            self.withdrawn[key] = max(issued, self.withdrawn.get(key, issued))
            if not is_outdated:
                self.reports.pop(key, None)
        if key in self.withdrawn and issued <= self.withdrawn[key]:
            return _WITHDRAWN
        if bulletin.station and bulletin.pga_gal is None:
            return _OTHER_COMPONENT
        intensity = bulletin.intensity_at(settings.places)
        reason = _why_no_event(bulletin, intensity, settings)
        if by_hand and key in self.removed:
            self.removed.remove(key)
        related = any(other.startswith(f"{bulletin.source} {bulletin.event} ") for other in self.reports)
        if (not reason or intensity or related or bulletin.station) and not is_outdated:
            self.reports[key] = Report(
                key=key,
                source=bulletin.source,
                time=bulletin.time,
                issued=issued,
                name=bulletin.name,
                magnitude=bulletin.magnitude,
                intensity=intensity,
                pga_gal=bulletin.pga_gal,
                counts=not reason,
            )
        return reason


def _why_no_event(bulletin: Bulletin, intensity: Intensity | None, settings: EarthquakeSettings) -> Text | None:
    if bulletin.pga_gal is not None:
        return _LOW_PEAK.format(peak=bulletin.pga_gal) if bulletin.pga_gal < settings.trigger_gal else None
    if not bulletin.observed:
        return _NO_SHAKING
    if not settings.places or intensity_order(intensity) >= intensity_order(settings.min_intensity):
        return None
    words = _NOT_HERE if intensity is None else _WEAK
    return words.format(places=", ".join(settings.places), intensity=intensity, least=settings.min_intensity)


_LEDGER = TypeAdapter(Ledger)
