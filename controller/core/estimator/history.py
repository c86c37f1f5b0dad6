"""The run so far, kept so that the filter can go over it again: for a late result, or without a withdrawn entry."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from controller.core.estimator.entries import Entry
from controller.core.estimator.hints import Hint, hinted
from controller.core.estimator.lot import Limit, Lot, Spell

MAX_SPELLS = 500  # bounds the memory, and the time that going over them takes from one tick
_SAME_TIME_S = 1e-3


class Record(NamedTuple):
    end_s: float
    spell: Spell
    hints: tuple[Hint, ...] = ()

    def applied(self, lot: Lot) -> Lot:
        for hint in self.hints:
            lot = hinted(lot, self.spell, hint)
        return lot.after(self.spell)


class History:
    def __init__(self, fresh: Lot) -> None:
        self._fresh = fresh
        self.records: list[Record] = []
        self.entries: dict[int, Entry] = {}

    def add(self, record: Record) -> None:
        self.records.append(record)
        if len(self.records) % MAX_SPELLS == 0:
            self.records = thinned(self.records)

    def lot_at(self, time_s: float, running: Record) -> Lot:
        """`running` is the spell that has not ended yet."""
        records = [*self.records, running] if running.spell.duration_s else self.records
        return retraced(self._fresh, records, self.entries.values(), time_s)


def retraced(lot: Lot, records: Iterable[Record], entries: Iterable[Entry], until_s: float) -> Lot:
    """A fresh lot, taken through the records and entries up to a time."""
    waiting = sorted((entry for entry in entries if entry.at_s <= until_s), key=lambda entry: entry.at_s)[::-1]
    for record in records:
        while True:
            stop_s = waiting[-1].at_s if waiting else until_s
            if stop_s >= record.end_s - _SAME_TIME_S:
                break
            before_s = stop_s - (record.end_s - record.spell.duration_s)
            if before_s > _SAME_TIME_S:
                lot = lot.after(_part(record.spell, before_s))
                record = record._replace(spell=_part(record.spell, record.end_s - stop_s))
            if not waiting:
                return lot
            lot = waiting.pop().applied(lot)
        lot = record.applied(lot)
    while waiting:
        lot = waiting.pop().applied(lot)
    return lot


def thinned(records: list[Record]) -> list[Record]:
    """Fewer records for the same time: the shortest neighbours of a kind are joined."""
    longest_s = 2 * sorted(record.spell.duration_s for record in records)[3 * len(records) // 4]
    kept = records[:1]
    for record in records[1:]:
        last = kept[-1]
        same_kind = _kind(last.spell) == _kind(record.spell)
        if same_kind and last.spell.duration_s + record.spell.duration_s <= longest_s:
            kept[-1] = Record(record.end_s, _joined(last.spell, record.spell), _joined_hints(last, record))
        else:
            kept.append(record)
    return kept


def _kind(spell: Spell) -> tuple[bool, bool | None]:
    return spell.equilibrium_db is None, spell.limit and spell.limit.resistance_s == inf


def _part(spell: Spell, duration_s: float) -> Spell:
    if limit := spell.limit:
        share = duration_s / spell.duration_s
        limit = Limit(share * limit.loss_db, limit.resistance_s, share * limit.doubt_db, share * limit.scatter_db2)
        spell = spell._replace(limit=limit)
    return spell._replace(duration_s=duration_s, fourier=spell.fourier * duration_s / spell.duration_s)


def _joined(first: Spell, second: Spell) -> Spell:
    duration_s, fourier = first.duration_s + second.duration_s, first.fourier + second.fourier
    if first.equilibrium_db is None or second.equilibrium_db is None:
        return Spell(duration_s, fourier)
    share = second.fourier / fourier if fourier else 0.0
    equilibrium_db = first.equilibrium_db + share * (second.equilibrium_db - first.equilibrium_db)
    limit = None
    if first.limit and second.limit:
        limit = Limit(*(one + other for one, other in zip(first.limit, second.limit, strict=True)))
        limit = limit._replace(resistance_s=limit.resistance_s / 2)
    return Spell(duration_s, fourier, equilibrium_db, max(first.humidity_db, second.humidity_db), limit)


def _joined_hints(first: Record, second: Record) -> tuple[Hint, ...]:
    share = second.spell.duration_s / (first.spell.duration_s + second.spell.duration_s)
    hints = {hint.bias: hint for hint in first.hints}
    joined = []
    for hint in second.hints:
        earlier = hints.pop(hint.bias, None)
        if earlier and hint.new_bias_sigma is None:
            value = earlier.value + share * (hint.value - earlier.value)
            joined.append(earlier._replace(value=value, sigma=earlier.sigma * max(share, 1 - share) ** 0.5))
        else:
            joined.append(hint)
    return (*joined, *hints.values())
