import count_frames


def test_an_audit_with_no_gate_takes_a_short_path_to_the_subject():
    modules = [module for module, _ in count_frames.path_to_the_subject()]
    assert modules[0] == "allocheck.cli"
    assert not any(module.startswith("allocheck.gate") for module in modules)
    assert len(modules) <= 13
