"""The depth that a well must keep, which deepens stage by stage."""

from datetime import datetime
from typing import Any

from groundwatch.site import Sensor, Site
from groundwatch.site.levels import Floors

WARNING_ABOVE_TARGET_M = 0.5
CRITICAL_ABOVE_TARGET_M = 1.0


def lowering_complete(site: Site, well: Sensor) -> datetime | None:
    """When the last stage ends, if the well has stages."""
    return max((stage.end for stage in site.stages_in(well.zone)), default=None)


def target_depth_m(site: Site, well: Sensor, time: datetime) -> float | None:
    """The well's target, eased by the lowering still to come. There is none until the first stage ends."""
    stages = site.stages_in(well.zone)
    if well.target_depth_m is None or not stages:
        return well.target_depth_m
    done = [stage for stage in stages if stage.end <= time]
    return well.target_depth_m - (stages[-1].depth_m - done[-1].depth_m) if done else None


def depth_limits(site: Site, well: Sensor, time: datetime) -> Floors | None:
    if well.limits_depth_m:
        return _eased(site, well, well.limits_depth_m, time) if _limits_follow_stages(site) else well.limits_depth_m
    if (target_m := target_depth_m(site, well, time)) is None:
        return None
    return Floors(
        caution=round(target_m, 6),
        warning=round(target_m - WARNING_ABOVE_TARGET_M, 6),
        critical=round(target_m - CRITICAL_ABOVE_TARGET_M, 6),
    )


def _limits_follow_stages(site: Site) -> bool:
    asked = site.groundwater.limits_follow_stages
    return any(stage.approval for stage in site.stages) if asked is None else asked


def _eased(site: Site, well: Sensor, limits: Floors, time: datetime) -> Floors | None:
    """Limits that the lowering has yet to reach are those of the finished works, and are eased as the target is.

    One that lies above the water before the works guards against something else, and always holds.
    """
    stages, initial_m = [] if well.outside_wall else site.stages_in(well.zone), site.site.initial_depth_m
    done = [stage for stage in stages if stage.end <= time]
    reached_m = target_depth_m(site, well, time) or (done[-1].depth_m if done else initial_m)
    if len(done) == len(stages) or max(limits.by_level.values()) <= reached_m:
        return limits
    to_come_m = max(stages[-1].depth_m - done[-1].depth_m, 0) if done else 0
    eased: dict[str, Any] = {
        level.key: limit_m if limit_m < initial_m else round(limit_m - to_come_m, 6)
        for level, limit_m in limits.by_level.items()
        if done or limit_m < initial_m
    }
    return Floors.model_construct(**eased) if eased else None
