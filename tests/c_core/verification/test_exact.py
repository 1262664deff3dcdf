import pytest

from c_core.verification.exact import ROAD, WHOLE, largest_errors


@pytest.mark.parametrize(("limits", "too_high_mmps2"), [(ROAD, 500), (WHOLE, 5500)])
def test_the_arithmetic_is_near_exact_and_errs_towards_braking(limits, too_high_mmps2):
    ttc_ms, needed_mmps2 = largest_errors(limits, 5000)
    assert -40 < ttc_ms[0] < 0 < ttc_ms[1] < 40
    assert -60 < needed_mmps2[0] < 0 < needed_mmps2[1] < too_high_mmps2
