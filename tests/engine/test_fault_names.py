"""Records of accepted findings name a known fault by its id, or in older releases by its title."""

import json
from pathlib import Path

from zoo import forms

from allocheck.engine.acceptance.recorded_cause import faults_by_name
from allocheck.open_subject import open_checker
from allocheck.options import Options

RELEASED = json.loads(Path(__file__).with_name("fault_titles.json").read_text(encoding="utf-8"))


def test_every_released_id_and_title_still_names_its_fault():
    known = {}
    for member in forms.SOUND:
        with open_checker(member.function, Options.of(member.options)) as checker:
            known |= faults_by_name(checker.form)
    assert {title: known[title].id for title in RELEASED.values()} == {
        title: known[name].id for name, title in RELEASED.items()
    }
    assert len({known[name] for name in RELEASED}) >= len(RELEASED)
