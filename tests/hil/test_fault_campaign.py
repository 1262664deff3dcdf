"""The whole fault campaign, on CPython and on the emulated Cortex-M."""

import brakeguard


def test_it_passes_on_both_targets_with_equal_outputs():
    on_cpython, emulated = (
        brakeguard.simulate("faults", target=target).results for target in ("firmware", "emulator")
    )
    assert [each.name for each in (*on_cpython, *emulated) if each.verdict != "pass"] == []
    assert {each.target for each in emulated} == {"emulator"}
    assert [each.digest for each in emulated] == [each.digest for each in on_cpython]
    assert [each.clauses for each in emulated] == [each.clauses for each in on_cpython]
