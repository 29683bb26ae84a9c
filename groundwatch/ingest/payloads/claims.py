"""Whether a reading comes from the logger that listed its sensor when it was measured."""

from groundwatch.ingest.messages import NOT_THERE, Claim, Reading
from groundwatch.language import Text
from groundwatch.site import Site
from groundwatch.site.loggers import Logger

Voice = tuple[str, Logger | None]  # a name in the topic or the message, and the logger that has it


def not_there(logger: Logger, sensor_id: str = "") -> Text:
    where = Text(f"at {sensor_id} ", f" {sensor_id} に") if sensor_id else ""
    return NOT_THERE.format(logger=logger.id, where=where)


def was_elsewhere(site: Site, logger: Logger, sensor_id: str, time_ms: int) -> bool:
    """Whether the logger has had this sensor, or is to have it, but did not then."""
    if not any(each.id == logger.id for each in site.placements.get(sensor_id, ())):
        return False
    owner = site.logger_at(sensor_id, time_ms)
    return not (owner and site.speaks_for(logger, owner))


def claims_on(site: Site, readings: list[Reading], sender: Voice, author: Voice | None) -> list[Claim]:
    """The readings that are not their owner's own. `author` is the logger that the sender says it relays."""
    voices = [voice for voice in (sender, author) if voice and voice[0]] or [sender]
    sender_id, author_id = (voice[1].id if voice and voice[1] else None for voice in (sender, author))
    claims = []
    for reading in readings:
        owner = site.logger_at(reading.sensor, reading.time_ms)
        if owner is None or (sender_id == owner.id and not author_id):
            continue
        if others := [(name, logger) for name, logger in voices if not (logger and site.speaks_for(logger, owner))]:
            name, logger = others[-1]
            is_rival = any(logger and (logger.sensors or logger.moves) for _, logger in others)
            claims.append(Claim(reading, logger.id if logger else name, is_rival, author_id == owner.id))
    return claims
