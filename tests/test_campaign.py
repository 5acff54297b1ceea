"""A quick slice of the error campaign; `python -m benchmarks.campaign` runs all of it."""

from functools import cache

import pytest

from benchmarks.campaign.run import FAMILIES, summarise, verdict

SHARE = 0.03


@cache
def verdicts(family):
    return [verdict(family, seed) for seed in range(max(round(SHARE * FAMILIES[family][1]), 2))]


@pytest.mark.parametrize("family", FAMILIES)
def test_no_result_is_far_off_without_saying_so(family):
    assert [seed for seed, each in enumerate(verdicts(family)) if each.silently_wrong] == []


def test_stated_errors_cover_the_true_ones_without_dwarfing_them():
    total = summarise(each for family in FAMILIES for each in verdicts(family))
    assert total.covered >= 0.99
    assert total.typical <= 10
    assert total.flagged <= total.problems / 20
