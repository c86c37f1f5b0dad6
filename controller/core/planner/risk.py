"""Signs that a schedule may fissure kernels. No data link a schedule to head rice yield, so none is predicted.

Kernels fissure when they turn from rubbery to glassy with a steep moisture gradient inside. Studies disagree on where
that transition lies, so a material gives a band.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from models.material import Material
from models.moisture import wb_from_db

Level = Literal["unknown", "low", "moderate", "high"]
_LEVELS: tuple[Level, ...] = ("low", "moderate", "high")

# Points (wb) in one pass. Cnossen, Siebenmorgen and Yang (2002) saw no harm up to 6; another study did beyond 4 to 5.
_SAFE_PASS_WB, _HARMFUL_PASS_WB = 4.0, 6.0
# Our own judgement: a pass this small leaves little gradient, and a rest this complete ends a pass.
_SLIGHT_PASS_WB, _RESTED_PERCENT = 1.5, 50.0


class Moment(NamedTuple):
    moisture_db: float
    surface_db: float
    centre_db: float
    grain_c: float
    relaxation_percent: float | None  # None in moving air


@dataclass(frozen=True)
class Risk:
    level: Level  # "unknown" for a material with no glass transition
    reasons: tuple[str, ...]
    largest_pass_wb: float
    gradient_wb: float  # the most that the centre is wetter than the surface
    hottest_grain_c: float


class _Pass(NamedTuple):
    removed_wb: float
    hottest: Moment
    rested: Moment | None


def judge(material: Material, moments: Sequence[Moment]) -> Risk:
    passes = list(_passes(moments))
    findings = [finding for each in passes for finding in _findings(material, each)]
    worst = {reason: _LEVELS.index(level) for level, reason in findings}
    return Risk(
        level=_LEVELS[max(worst.values(), default=0)] if material.glass_transition else "unknown",
        reasons=tuple(sorted(worst, key=lambda reason: -worst[reason])),
        largest_pass_wb=max((each.removed_wb for each in passes), default=0.0),
        gradient_wb=max(wb_from_db(each.centre_db) - wb_from_db(max(each.surface_db, 0.0)) for each in moments),
        hottest_grain_c=max(each.grain_c for each in moments),
    )


def _passes(moments: Sequence[Moment]) -> Iterator[_Pass]:
    start, hottest = moments[0], None
    for moment, following in zip(moments, [*moments[1:], None], strict=True):
        if moment.relaxation_percent is None and (hottest is None or moment.grain_c > hottest.grain_c):
            hottest = moment
        rest_ends = following is None or following.relaxation_percent is None
        rested = rest_ends and (moment.relaxation_percent or 0.0) >= _RESTED_PERCENT
        if hottest and (rested or following is None):
            removed_wb = wb_from_db(start.moisture_db) - wb_from_db(moment.moisture_db)
            yield _Pass(removed_wb, hottest, moment if rested else None)
            start, hottest = moment, None


def _findings(material: Material, each: _Pass) -> Iterator[tuple[Level, str]]:
    if not material.glass_transition or each.removed_wb <= _SLIGHT_PASS_WB:
        return
    core_c = [line.at(wb_from_db(each.hottest.centre_db)) for line in material.glass_transition]
    may_be_rubbery, is_rubbery = each.hottest.grain_c > min(core_c), each.hottest.grain_c > max(core_c)
    if each.removed_wb > _SAFE_PASS_WB:
        harmful = each.removed_wb > _HARMFUL_PASS_WB and may_be_rubbery
        yield "high" if harmful else "moderate", f"{each.removed_wb:.1f} points are removed without a full rest"
    if not may_be_rubbery:
        return
    if each.rested is None:
        yield "high" if is_rubbery else "moderate", "it cools through the glass transition before it has relaxed"
    elif each.rested.grain_c < min(line.at(wb_from_db(each.rested.moisture_db)) for line in material.glass_transition):
        yield "moderate", "it falls below the glass transition while it rests"
