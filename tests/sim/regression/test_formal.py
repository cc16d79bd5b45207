from dataclasses import replace

import pytest
from ecgate.sim.regression.formal import claims, prove


@pytest.mark.parametrize("claim", claims(), ids=lambda claim: claim.text)
def test_claim_is_proved(claim):
    assert prove(claim)


@pytest.mark.parametrize("clocks", [0, 5])
def test_a_false_claim_is_not(clocks):
    assert not prove(replace(claims()[0], holds=lambda m, divider: ~divider.busy, clocks=clocks))
