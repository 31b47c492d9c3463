"""Which samples are sources, and which labels are alleles, where a file could be misread."""

import pytest

from seasalmon import mixture
from seasalmon.mixture import posterior, sensitivity

MARKED = """sample_type,collection,indiv,L,L.1
reference,A,1,A,A
reference,A,2,A,G
reference,B,3,G,G
mixture,A,4,A,G
mixture,June,5,A,A
"""
ONE_FISH = "collection,indiv,L,L.1\nm,1,A,G\n"
HAPLOTYPES = "haplotype,X,Y\nA,10,1\nB,3,3\nN,0,12\n"


@pytest.fixture
def load(tmp_path):
    def loaded(baseline, mixed=None, **settings):
        (tmp_path / "baseline.csv").write_text(baseline)
        if mixed:
            (tmp_path / "mixture.csv").write_text(mixed)
        return mixture.load(tmp_path, **settings)

    return loaded


@pytest.mark.parametrize(("named", "other"), [("A", "June"), ("June", "A")])
def test_naming_one_marked_mixture_leaves_the_sources_as_marked(load, named, other):
    inputs = load(MARKED, mixtures=[named])
    assert inputs.baseline.counts.tolist() == [[3, 1], [0, 2]]
    assert inputs.fish["mixture"].tolist() == [named]
    assert f"Not used from the baseline file: {other}." in inputs.record.notices


def test_counts_of_uncalled_bases_do_not_dilute_the_frequencies(load):
    counts = "population,locus,allele,count\nX,L,A,10\nX,L,G,2\nX,L,N,30\nY,L,A,2\nY,L,G,10\n"
    assert load(counts, ONE_FISH).baseline.counts.tolist() == [[10, 2], [2, 10]]


def test_an_uncalled_base_may_be_in_lower_case(load):
    fish = "collection,indiv,L,L.1\nX,1,a,g\nX,2,n,n\nY,3,g,g\n"
    assert load(fish, ONE_FISH.lower()).baseline.counts.tolist() == [[1, 1], [0, 2]]


@pytest.mark.parametrize(
    ("fish", "settings"),
    [
        ("collection,indiv,mt,mt.1\nm,1,A,\nm,2,N,\n", {}),
        ("collection,indiv,mt\nm,1,A\nm,2,N\n", {"columns_per_locus": 1}),
    ],
)
def test_n_among_lettered_haplotypes_is_a_haplotype(load, fish, settings):
    assert load(HAPLOTYPES, fish, **settings).genes[:, 0, 0].tolist() == [0, 2]


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (HAPLOTYPES + "Sample size,13,16\n", "haplotype Sample size matches the sum"),
        ("haplotype,X,Y,n\nA,10,1,11\nB,3,3,6\n", "sample n matches the sum"),
    ],
)
def test_a_sum_among_haplotype_counts_gets_a_caution(load, counts, words):
    assert words in "".join(load(counts, "haplotype,m\nA,3\nB,4\n").record.notices)


@pytest.mark.parametrize("name", ["Ots-1", "ots.1"])
def test_a_locus_is_dropped_under_either_spelling(load, name):
    baseline = "collection,indiv,Ots-1,Ots-1.1,K,K.1\nX,1,A,G,A,A\nY,2,G,G,A,G\n"
    inputs = load(baseline, "collection,indiv,ots.1,ots.1.1,K,K.1\nm,1,A,G,A,G\n", drop_loci=[name])
    assert inputs.unused_loci == {name: "dropped in the settings"}


def test_the_weakest_share_prior_is_tested_against_another(load):
    inputs = load(MARKED, model="many-to-many", share_prior_weight=0.1)
    cases = sensitivity.cases(inputs, posterior.resolved(inputs))
    assert "Share prior a quarter as strong" not in cases
    assert cases["Share prior 10 times as strong"] == {"share_prior_weight": 1}
