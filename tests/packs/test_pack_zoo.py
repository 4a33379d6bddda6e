"""What a default pack catches. benchmarks/pack.py measures the same through the files."""

from functools import cache

import numpy as np
import pytest
import zoo
from zoo.by_hand import pack_options, run

from allocheck.functions.pack import judge_returned, make_pack
from allocheck.packs.layout import answer_heads, sheet_of
from allocheck.packs.reading import Returned
from allocheck.readers.sources import read_table


@cache
def pack_for(**options):
    return make_pack(40, options.pop("probabilities"), options)


def judged(member, digits, properties=(), **options):
    declared = pack_options(member.function, member.options) | options
    pack, rows = pack_for(**declared), []
    assert len(pack.items) <= 40
    member.reset()
    frame, write = member.options.get("input") == "frame", f"{{:.{digits}g}}".format
    for item in pack.items:
        heads, cells = sheet_of(pack, item)
        typed = run(member.function, heads, cells, item.alpha, frame, write)
        rows += [(item.name, item.alpha, unit, text) for unit, text in typed.items()]
    table = read_table(dict(zip(answer_heads(pack), zip(*rows, strict=True), strict=True)))
    returned = Returned(pack, table, {}, [])
    return judge_returned(returned, "pack", {"properties": properties, "store": None})


@pytest.mark.slow
def test_a_default_pack_catches_four_in_five_faulty_allocators(monkeypatch):
    monkeypatch.setattr("allocheck.packs.judging.diagnose_recorded", lambda *given: None)
    # Three properties and no diagnosis are quicker to judge, and can only catch fewer.
    few = ("well-formed", "agreement", "determinism")
    caught = [judged(member, 15, few).exit_code == 1 for member in zoo.FAULTY]
    assert np.mean(caught) >= 0.8


@pytest.mark.slow
@pytest.mark.parametrize("place", range(len(zoo.SOUND)), ids=[m.name for m in zoo.SOUND])
@pytest.mark.sweep
def test_a_sound_allocator_passes_however_its_answers_are_rounded(place):
    assert judged(zoo.SOUND[place], (15, 3, 6)[place % 3]).exit_code == 0
