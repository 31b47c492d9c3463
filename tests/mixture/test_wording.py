from types import SimpleNamespace

import pandas as pd

from seasalmon.mixture import values


def test_unused_loci_are_not_counted_and_fish_left_out_are():
    loci = {"use": ["used", "used", "no"], "alleles": [2, 5, 9], "ploidy": [2, 1, 2]}
    result = SimpleNamespace(
        facts={"haplotypes": False},
        loci=pd.DataFrame(loci | {"mixture_copies": [16, 8, 20]}),
        mixtures=pd.DataFrame({"fish": [5, 3], "fish_left_out": [2, 0]}),
    )
    assert values.markers(result) == "2 loci with 7 alleles"
    assert values.share_scored(result) == 24 / 30
