"""The pages of one logger."""

from typing import Annotated

from fastapi import Query

from groundwatch.dashboards.page.visit import NOT_FOUND, Refused, Visit
from groundwatch.site.loggers import Logger

Id = Annotated[str, Query(alias="id")]


def logger_of(visit: Visit, logger_id: str) -> Logger:
    if (logger := visit.site.logger.get(logger_id)) is None:
        raise Refused(404, NOT_FOUND)
    return logger
