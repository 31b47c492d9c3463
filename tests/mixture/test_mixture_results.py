"""Whole fits: the contract of the result, and that each check can fail."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seasalmon import mixture
from seasalmon.core import methods
from seasalmon.core.record import Record
from seasalmon.core.result import Result
from seasalmon.inference.parallel import workers
from seasalmon.mixture import figures, posterior, values
from seasalmon.mixture.stationarity import Stationarity

OTHER_STOCK = Path(__file__).parent / "other_stock"


def fit(folder, sensitivity=False, **settings):
    return mixture.fit(mixture.load(folder, **settings), sensitivity)


def not_passed(result):
    return {check.name: check.finding for check in result.checks if not check.passed}


@pytest.fixture
def edited(tmp_path):
    """The other stock, with its mixture table changed by a function."""

    def folder(change):
        shutil.copy(OTHER_STOCK / "baseline.csv", tmp_path)
        table = pd.read_csv(OTHER_STOCK / "mixture.csv", dtype=str)
        change(table).to_csv(tmp_path / "mixture.csv", index=False)
        return tmp_path

    return folder


def test_example_recovers_the_shares_that_it_was_simulated_from(example_result):
    result = example_result("mixture")
    truth = pd.read_csv(Path(mixture.__file__).parent / "printed" / "table_3.csv")
    names = [f"{row.year} age {row.ocean_age}" for row in truth.itertuples()]
    table, draws = result.composition, result.draws["composition"]
    assert (list(table["mixture"]), list(table["group"])) == (names, list(truth["stock"]))
    assert (abs(table["mean"] - truth["mean"]) < 3 * table["sd"]).all()
    assert draws.dims == ("chain", "draw", "mixture", "group")
    np.testing.assert_allclose(draws.sum("group"), 1)
    np.testing.assert_allclose(draws.mean(["chain", "draw"]).to_numpy().ravel(), table["mean"])
    assert result.facts["model"] == "many-to-many" and not result.record.given_settings
    assert not result.failures and "simulated" in result.record.label


def test_tables_agree_with_one_another():
    result = fit(OTHER_STOCK)
    means = result.composition.set_index(["mixture", "group"])["mean"].sort_index()
    np.testing.assert_allclose(
        result.populations.groupby(["mixture", "group"])["mean"].sum(), means
    )
    by_fish = result.probabilities.groupby(["mixture", "fish"], sort=False)["probability"]
    np.testing.assert_allclose(by_fish.sum(), 1)
    np.testing.assert_allclose(by_fish.max(), result.assignments["probability"])
    # The posterior mean is the expected count of fish plus the prior, over n + 1.
    fish = result.probabilities.groupby(["mixture", "group"])["probability"].sum()
    expected = fish.add(result.groups.set_index("group")["prior_mean"], level="group") / 61
    np.testing.assert_allclose(expected, means, atol=0.004)


def test_workers_and_sensitivity_change_no_number_but_the_seed_does():
    base = fit(OTHER_STOCK, draws=200, thin=2)
    with workers(2):
        again = fit(OTHER_STOCK, True, draws=200, thin=2)
    for name, table in base.tables.items():
        pd.testing.assert_frame_equal(table, again.tables[name], check_exact=True)
    assert not base.composition.equals(fit(OTHER_STOCK, draws=200, thin=2, seed=2).composition)
    assert all(draw(again) is not None for draw in figures.FIGURES.values())


def test_adding_a_mixture_leaves_the_others_alone(edited):
    july = fit(edited(lambda table: table[table["collection"].str.contains("July")])).composition
    np.testing.assert_array_equal(july["mean"], fit(OTHER_STOCK).composition["mean"][-4:])


@pytest.mark.parametrize(
    "names, expected",
    [
        (["2025 June", "2024 June"], [("Share of A in June", 2025)]),
        (["2024", "2025"], [("Share of A", 2025)]),
        (["Bay_2025", "Cape_2024"], [("Share of A in Bay", 2025), ("Share of A in Cape", 2024)]),
        (["week 10", "week 9"], [("Share of A in week 10", None), ("Share of A in week 9", None)]),
    ],
)
def test_headlines_hold_no_year_and_ignore_the_order_of_the_file(tmp_path, names, expected):
    for one, other in [names, names[::-1]]:
        counts = f"haplotype,A,B,{one},{other}\nx,50,0,30,30\ny,0,50,10,10\n"
        (tmp_path / "baseline.csv").write_text(counts, "utf-8")
        headlines = fit(tmp_path, mixtures=names, draws=100).headlines
        assert [(h.name, h.year) for h in headlines if h.value > 50] == expected


def test_swapped_alleles_are_caught(edited):
    swap = {"A": "G", "G": "A"}
    locus = fit(OTHER_STOCK).loci.set_index("locus")["expected"].sub(0.5).abs().idxmax()
    result = fit(edited(lambda table: table.replace({locus: swap, f"{locus}.1": swap})))
    assert f"explains {locus}" in not_passed(result)["Allele frequencies fit"]
    assert "Allele frequencies fit" not in not_passed(fit(OTHER_STOCK))


def test_fish_of_an_unsampled_stock_are_caught(public, tmp_path):
    baseline = pd.read_csv(public("rubias_chinook") / "baseline.csv", dtype=str)
    coho = baseline["repunit"] == "CohoSp"
    baseline.loc[coho | (baseline.index % 50 == 0), ["sample_type", "collection"]] = "mixture"
    baseline.to_csv(tmp_path / "baseline.csv", index=False)
    result = fit(tmp_path, draws=100, thin=1)
    odd = result.assignments.query("z_score < -4")["fish"]
    assert odd.isin(baseline["indiv"][coho]).mean() > 0.9 and len(odd) > coho.sum() / 2
    assert "Fish resemble the baseline" in not_passed(result)


@pytest.fixture
def twins(tmp_path):
    """Four populations that cannot be told apart, three of them in one group."""
    counts = "haplotype,A,B,C,D,sea\nx,30,30,30,30,150\ny,20,20,20,20,100\n"
    (tmp_path / "baseline.csv").write_text(counts, "utf-8")
    (tmp_path / "populations.csv").write_text("population,group\nA,a\nB,a\nC,a\nD,d\n", "utf-8")
    return tmp_path


def test_inseparable_groups_return_the_prior_and_say_so(twins):
    result = fit(twins, True, mixtures=["sea"], model="conditional")
    assert result.mixtures["kept_sweeps"][0] > 1000 * 12 and not result.failures
    assert result.composition["mean"][0] == pytest.approx(0.75, abs=0.04)
    assert result.composition["sd"][0] == pytest.approx(result.groups["prior_sd"][0], abs=0.03)
    even = result.sensitivity.query("case == 'Share prior even over groups'")
    np.testing.assert_allclose(even["mean"], 0.5, atol=0.08)
    assert "Separation of the groups" in not_passed(result) and "poorly" in result.caveat


def test_short_chains_fail(twins):
    result = fit(twins, mixtures=["sea"], thin=1, draws=200)
    assert {"Effective size", "Agreement of independent runs"} <= {c.name for c in result.failures}


def test_a_prior_that_decides_the_answer_is_caught():
    result = fit(OTHER_STOCK, True, share_prior_weight=20, draws=400)
    assert "10 times" in not_passed(result)["Sensitivity to priors and model"]


@pytest.mark.parametrize("scale, cautioned", [(1, False), (50, True)])
def test_a_mixture_far_larger_than_its_baseline_is_cautioned(tmp_path, scale, cautioned):
    counts = f"haplotype,A,B,sea\nx,40,5,{10 * scale}\ny,10,45,{20 * scale}\n"
    (tmp_path / "baseline.csv").write_text(counts, "utf-8")
    result = fit(tmp_path, True, mixtures=["sea"], model="conditional", draws=400)
    assert ("Sampling error of the baseline" in not_passed(result)) == cautioned


def test_draws_that_fail_heidelberger_welch_are_dropped_and_replaced(monkeypatch):
    folder = methods.example("mixture")
    monkeypatch.setattr(posterior, "heidelberger_welch", lambda *_: Stationarity(True, 0, 1, 0))
    base = fit(folder, draws=200, thin=1)
    monkeypatch.setattr(posterior, "heidelberger_welch", lambda *_: Stationarity(True, 60, 1, 0))
    later = fit(folder, draws=200, thin=1)
    assert [one.mixtures["warm_up_sweeps"][0] for one in (base, later)] == [100, 100 + 200]
    assert later.draws.sizes == base.draws.sizes
    assert not np.isin(later.draws["composition"], base.draws["composition"]).any()
    assert "Stationarity (Heidelberger–Welch)" in not_passed(later)


@pytest.mark.parametrize("mixtures, groups", [(1, 2), (3, 40), (20, 3), (5, 5), (20, 40), (60, 60)])
def test_page_layout_loses_no_share_at_any_size(mixtures, groups):
    names = pd.MultiIndex.from_product(
        [[f"m{i}" for i in range(mixtures)], [f"g{i}" for i in range(groups)]],
        names=["mixture", "group"],
    )
    shares = np.random.default_rng(1).dirichlet(np.ones(groups), mixtures).ravel()
    columns = dict.fromkeys(["mean", "lower", "upper", "maximum_likelihood"], shares)
    table = pd.DataFrame(columns, names).reset_index()
    tables = {"composition": table, "mixtures": table[["mixture"]].drop_duplicates()}
    result = Result(Record(), tables, [], "")
    view, headings = values.composition_table(result)
    means = re.findall(r"(?m)(?:^|,)(\d+\.\d)", view.to_csv(index=False))
    assert sum(map(float, means)) == pytest.approx(100 * mixtures, rel=0.005)
    assert len(headings) <= 6 and len(view) <= max(80, 3 * mixtures)
    assert figures.composition(result).get_figheight() < 8


def test_pure_samples_test_the_reported_model_at_the_sizes_in_hand(tmp_path):
    """With fixed differences the posterior mean is (n + prior) / (n + all priors), never 100%."""
    counts = "haplotype,A,B,few,many\nx,900,0,5,50\ny,0,900,5,50\n"
    (tmp_path / "baseline.csv").write_text(counts, "utf-8")
    result = fit(tmp_path, mixtures=["few", "many"], share_prior_weight=6, draws=200)
    assert result.recovery["fish"].tolist() == [10, 10, 100, 100]
    expected = [13 / 16] * 2 + [103 / 106] * 2
    np.testing.assert_allclose(result.recovery["recovered"], expected, atol=0.015)
    np.testing.assert_allclose(result.separation["recovered_by_maximum_likelihood"], 1, atol=1e-4)
    assert "samples of 10 fish" in not_passed(result)["Separation of the groups"]


@pytest.mark.parametrize("model", ["full", "many-to-many"])
def test_pure_samples_get_no_credit_for_the_baselines_sampling_noise(tmp_path, model):
    alleles = np.random.default_rng(1).choice(["A", "G"], (120, 200))
    table = pd.DataFrame(alleles, columns=[f"L{i // 2}" for i in range(200)])
    table.insert(0, "collection", np.repeat(["one", "same", "sea"], 40))
    table.to_csv(tmp_path / "baseline.csv", index_label="indiv")
    result = fit(tmp_path, mixtures=["sea"], model=model, draws=100, thin=1)
    assert result.separation["recovered"].mean() < 0.75
