import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import typer

from allocheck import InputError
from allocheck.cli import app
from allocheck.options import OPTIONS, Options, key_for


def test_each_declaration_is_a_flag_of_the_commands_that_it_names():
    commands = dict(typer.main.get_command(app).commands)
    commands |= commands["pack"].commands
    for name, option in OPTIONS.items():
        for command in option.commands.split():
            flags = [word for each in commands[command].params for word in each.opts]
            assert (f"--{key_for(name)}" in flags) == (option.kind.flag_type is not None)


def test_each_default_passes_its_own_check_unchanged():
    for name in OPTIONS:
        assert getattr(Options(), name) == getattr(Options, name)


def test_values_take_their_usual_form():
    given = {"properties": "bound", "units": np.array(["A", "B"]), "seed": "7", "header_row": 0}
    options = Options.of({**given, "alpha": Fraction(9, 10), "data": "a.csv", "cases": None})
    assert (options.properties, options.seed, options.cases) == (("bound",), 7, 200)
    assert options.reading == {"units": ("A", "B"), "header_row": 0}


@pytest.mark.parametrize(
    ("key", "text", "value"), [("cases", "0", 0), ("sign", "x", "x"), ("timeout", "-1.0", -1.0)]
)
def test_a_wrong_value_gets_the_same_error_by_every_way_in(command, key, text, value):
    with pytest.raises(InputError) as refusal:
        Options.of({key: value})
    assert str(refusal.value) in command("audit", "euler-es", f"--{key}", text).err
    Path("allocheck.toml").write_text(f"{key} = {value!r}\nsubjects = ['euler-es']")
    assert str(refusal.value) in command("audit").err


def test_a_command_refuses_the_options_of_another():
    with pytest.raises(InputError, match="unknown option 'reported'"):
        Options.of({"reported": "a.csv"})
    assert Options.of({"resamples": 50}, "compare").resamples == 50


def test_the_flags_are_made_without_numpy():
    script = "import sys, allocheck.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
