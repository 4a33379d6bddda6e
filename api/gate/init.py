"""A subject's first configuration, with what each option assumes."""

import textwrap
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any

from allocheck.allocators.registry import AUTO, reference
from allocheck.common.errors import InputError
from allocheck.common.text import printable
from allocheck.configuration.editor import TomlEditor, assignment
from allocheck.configuration.reader import FORMAT, OWN_FILE, PYPROJECT, STORE, find, read
from allocheck.gate.jobs import Job, moved
from allocheck.identify.probe import Probe
from allocheck.options import Options, key_for
from allocheck.subjects.kinds import is_code, moved_code
from allocheck.subjects.kinds.program import without_secrets, words_of


def add_to_configuration(
    subject: str | None, typed: Mapping[str, Any], file: Path | None
) -> tuple[Path, list[str]]:
    """Add the subject to the project's configuration. Returns its path and the new lines."""
    if (subject is None) == ("command" not in typed):
        raise InputError("give one subject: file.py:function, or --command")
    if (words := words_of(typed.get("command", ()))) != without_secrets(words):
        raise InputError(
            "the command seems to hold a password or key, which would be committed with the "
            "configuration; let the program read it from the environment"
        )
    if file is None:
        existing, path = find(), Path(PYPROJECT if Path(PYPROJECT).is_file() else OWN_FILE)
    else:
        existing, path = read(file) if file.exists() else None, file
    path = existing.path if existing else path
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}; create it, or choose another path")
    # It always finds the method, and writes down what it found.
    typed = {name: value for name, value in typed.items() if (name, value) != ("like", AUTO)}
    folder, editor = path.parent.resolve(), TomlEditor(path)
    if existing and "name" not in typed and existing.listing(subject, typed.get("command")):
        raise InputError(f"{path} already lists this subject; edit it there, or give a new --name")
    subject, own = subject and moved_code(subject, folder), moved(typed, folder)
    shared: dict[str, Any] = {} if existing else {"format": FORMAT, "store": STORE}
    if plugins := own.pop("plugins", None):
        if existing:
            raise InputError(f"plugins hold for all subjects; add the key `plugin` to {path}")
        shared["plugin"] = plugins
    given = {**(existing.shared if existing else {"plugins": plugins or ()}), **own}
    probe = Probe(subject, given)
    with chdir(folder):
        Job(subject, Options.of(given), folder).properties()
        if subject is None or is_code(subject):
            probe.run()
        else:
            reference(subject)
    entry = {"subject": subject} if subject else {"command": own.pop("command")}
    # What was found for --arg and --set holds the typed ones too.
    own = {k: v for k, v in own.items() if not (k in probe.settings and probe.settings[k].declared)}
    entry |= {key_for(name): value for name, value in own.items()}
    lines = _opening(editor.section, shared) + _subject(editor.section, entry, probe)
    found = {key_for(name): each.value for name, each in probe.settings.items() if each.declared}
    entry |= {key: list(x) if isinstance(x, tuple) else x for key, x in found.items()}
    editor.add_subject(shared, entry, lines)
    editor.save()
    return path, lines


def _opening(section: tuple[str, ...], shared: Mapping[str, Any]) -> list[str]:
    if not shared:
        return []
    lines = [f"[{'.'.join(section)}]"] if section else []
    for key, value in shared.items():
        if key == "store":
            lines += _comment("Commit this folder: its counterexamples are replayed in each audit.")
        lines.append(assignment(key, value))
    return [*lines, ""]


def _subject(section: tuple[str, ...], entry: Mapping[str, Any], probe: Probe) -> list[str]:
    lines = [f"[[{'.'.join((*section, 'subjects'))}]]"]
    lines += [assignment(key, value) for key, value in entry.items()]
    for name, setting in probe.settings.items():
        lines += _comment(setting.why)
        line = assignment(key_for(name), setting.value)
        lines.append(line if setting.declared else f"# {line}")
    return lines + [line for note in (*probe.notes, *probe.faults) for line in _comment(note)]


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 94, break_on_hyphens=False)]
