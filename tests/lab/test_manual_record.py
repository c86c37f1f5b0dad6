"""Manual mode's record on a disk that fails."""

import csv
import resource
from contextlib import contextmanager

import pytest

from controller.core.signals import Outputs, Reading
from controller.errors import InputError
from controller.lab.service import manual
from controller.runtime.rig import load_rig
from tests.records.recording import wait_until


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def spell(monkeypatch, tmp_path):
    monkeypatch.setattr(manual, "COMMIT_EVERY_S", 0.01)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    equipment = load_rig().equipment
    spell = manual.Manual(equipment, True)
    spell.set(manual.by_hand(equipment, 40, None, 3600))
    return spell


def tick(spell, count):
    readings = dict.fromkeys(load_rig().equipment.roles, Reading(21.123456, "good", 0))
    for _ in range(count):
        spell.advance(1)
        spell.add(readings, Outputs())


def seconds(path):
    _title, headings, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert {len(row) for row in rows} <= {len(headings)}
    return [float(row[0]) for row in rows]


def test_rows_wait_for_a_full_disk_and_none_is_lost_or_doubled(spell):
    (path,) = manual.manual_folder().iterdir()
    with files_limited_to(3000):
        for _ in range(4):
            spell.record.trouble = None
            tick(spell, 100)
            wait_until(lambda: spell.record.trouble)
    wait_until(lambda: not spell.record.trouble)
    spell.record.close()
    assert seconds(path) == list(range(1, 401))


def test_what_the_disk_never_takes_is_saved_elsewhere(spell, tmp_path):
    (path,) = manual.manual_folder().iterdir()
    tick(spell, 20)
    wait_until(lambda: path.read_bytes().count(b"\n") == 22)
    with files_limited_to(path.stat().st_size + 10):
        tick(spell, 10)
        spell.record.close()
    (rest,) = tmp_path.glob("dryerctl-rescued-*/*")
    assert seconds(path) + seconds(rest) == list(range(1, 31))
    assert str(rest) in spell.log[-1]["text"]


def test_the_heat_ends_before_memory_does(spell, monkeypatch, tmp_path):
    monkeypatch.setattr(manual, "MAX_WAITING_ROWS", 50)
    next(manual.manual_folder().iterdir()).unlink()
    tick(spell, 50)
    assert spell.is_on
    tick(spell, 10)
    assert not spell.is_on
    spell.record.close()
    assert seconds(*tmp_path.glob("dryerctl-rescued-*/*")) == list(range(1, 61))


def test_a_spell_that_cannot_be_recorded_leaves_no_file():
    equipment = load_rig().equipment
    with pytest.raises(InputError, match="cannot record"), files_limited_to(10):
        manual.Manual(equipment, True)
    assert not list(manual.manual_folder().iterdir())
