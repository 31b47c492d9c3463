"""Ocean abundance and biomass from returns at age: Table 1 of Fukuwaka et al. (2010).

The reference stock is the one whose returns are known. Arrays run (year, age, length class), as
far as they have those axes, and anything that varies between draws has them on a last axis.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

MILLION = 1e6
FULLY_SELECTED_SCORE = 7.0  # selectivity is then within 2e-12 of 1
DISPERSIONS = np.geomspace(1e-3, 1e3, 80)
LOG_OFFSETS = 0.3 * np.sinh(np.linspace(-4.5, 4.5, 201))  # closest near the observed mean catch


def reference_abundance(later_returns: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    """@eq-biomass-abundance (Eq. 1), unrolled: fish at sea (year, age, draw), in the returns' unit.

    `later_returns[y, a, k]` are those fish of age a in year y that come home a year after being
    age k (zero for k < a). `mortality` (age, draw) is per year.
    """
    cumulative = np.cumsum(mortality, axis=0)
    return (later_returns @ np.exp(cumulative)) * np.exp(mortality - cumulative)


def early_mortality(released: np.ndarray, survivors: np.ndarray) -> np.ndarray:
    """@eq-biomass-early (Eq. 2): total, not yearly, mortality, from two counts in one unit."""
    return np.log(released) - np.log(survivors)


def all_stocks(reference: np.ndarray, reference_share: np.ndarray) -> np.ndarray:
    """@eq-biomass-stocks (Eq. 3), summed over stocks, in the unit of `reference`."""
    return reference / reference_share


def biomass_kt(abundance_millions: np.ndarray, mean_weight_g: np.ndarray) -> np.ndarray:
    """@eq-biomass-biomass (Eq. 4), by year, age and draw, in thousand tonnes."""
    return abundance_millions * np.atleast_3d(mean_weight_g) / 1000


def mean_weight_g(shares: np.ndarray, class_weight_g: np.ndarray) -> np.ndarray:
    """@eq-biomass-mean-weight (the sum over length in Eq. 4), in grams. Length is the last axis."""
    return (shares * class_weight_g).sum(axis=-1)


def mean_length_mm(fish: np.ndarray, length_mm: np.ndarray) -> np.ndarray:
    """Of fish by length class, on the last axis; NaN where there are none."""
    with np.errstate(invalid="ignore"):
        return fish @ length_mm / fish.sum(axis=-1)


def length_shares(
    length_mm: np.ndarray, width_mm: float, mean_mm: np.ndarray, sd_mm: np.ndarray
) -> np.ndarray:
    """@eq-biomass-lengths (Eq. 5): each age's share in the classes of midpoints `length_mm`."""
    distance, sd = length_mm - mean_mm[..., None], sd_mm[..., None]
    # By symmetry, take the lower tail, where the difference keeps its digits.
    near, far = width_mm / 2 - np.abs(distance), -width_mm / 2 - np.abs(distance)
    return special.ndtr(near / sd) - special.ndtr(far / sd)


def weight_g(length_mm: np.ndarray, intercept: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """@eq-biomass-weight (Eq. 6): grams, by year and length class."""
    return np.exp(intercept[:, None] + slope[:, None] * np.log(length_mm))


def log_selectivity(
    length_mm: np.ndarray, selection_length_mm: np.ndarray, selection_range_mm: np.ndarray
) -> np.ndarray:
    """@eq-biomass-selectivity (Eq. 9): the log of the share retained, by length class and draw."""
    scores = (length_mm[:, None] - selection_length_mm) / selection_range_mm
    # Most classes are kept in full, and skipping them halves the time of a fit.
    logs, partly_kept = np.zeros_like(scores), scores < FULLY_SELECTED_SCORE
    logs[partly_kept] = special.log_ndtr(scores[partly_kept])
    return logs


@dataclass(frozen=True)
class Parameters:
    mortality: np.ndarray  # (age, draw), per year
    selection_length_mm: np.ndarray
    selection_range_mm: np.ndarray
    catchability: np.ndarray


@dataclass(frozen=True)
class Survey:
    """What the likelihood needs. Pooling a year's tows loses nothing: these are sufficient."""

    later_returns_millions: np.ndarray  # see `reference_abundance`
    length_mm: np.ndarray
    length_shares: np.ndarray  # Eq. 5; by draw too if mean length is estimated
    counts: np.ndarray  # measured fish (year, age, length class)
    tows: np.ndarray  # by year, as are the next two
    log_catch_mean: np.ndarray
    log_catch_squares: np.ndarray  # sum of squares about that mean
    swept_share: float  # area of one tow / area of the region
    variance_prior: tuple[float, float]  # shape and scale of the tow variance's inverse gamma
    surveyed: list[int] | None = None  # places of the ages surveyed among those with a mortality
    count_curves: np.ndarray | None = None  # of negative binomial catches: see `Counts`


def surveyed_abundance(survey: Survey, mortality: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Million fish of all stocks (year, age, draw), at the ages that the survey can meet."""
    reference = reference_abundance(survey.later_returns_millions, mortality)
    return all_stocks(reference[:, survey.surveyed or slice(None)], share)


def catch_shares(survey: Survey, selectivity: np.ndarray, abundance: np.ndarray) -> np.ndarray:
    """@eq-biomass-catch-shares (Eq. 8): shares of a year's catch (year, age, length, draw)."""
    shares = survey.length_shares.reshape(*survey.counts.shape, -1)
    caught = shares * selectivity * abundance[:, :, None]
    return caught / caught.sum(axis=(1, 2), keepdims=True)


def selected_abundance(
    survey: Survey, selectivity: np.ndarray, abundance: np.ndarray
) -> np.ndarray:
    """The sum in Eqs. 8 and 11, by year, age and draw: fish large enough for the trawl."""
    if survey.length_shares.ndim == 4:
        return np.einsum("yald,ld->yad", survey.length_shares, selectivity) * abundance
    return (survey.length_shares @ selectivity) * abundance


def median_catch(
    survey: Survey, catchability: np.ndarray, selected_millions: np.ndarray
) -> np.ndarray:
    """@eq-biomass-expected-catch (Eq. 11): fish in a tow, by year and draw."""
    return catchability * survey.swept_share * MILLION * selected_millions


def variance_posterior(survey: Survey, catch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shape and scale of the inverse gamma for the variance in Eq. 10, given the median catch."""
    shape, scale = survey.variance_prior
    tows, miss = survey.tows[:, None], survey.log_catch_mean[:, None] - np.log(catch)
    return shape + tows / 2, scale + (survey.log_catch_squares[:, None] + tows * miss**2) / 2


def lognormal_log_likelihood(survey: Survey, catch: np.ndarray) -> np.ndarray:
    """@eq-biomass-tows (Eq. 10) by year and draw, with the variance integrated out.

    `catch` is the median number of fish in a tow, not the mean.
    """
    shape, scale = variance_posterior(survey, catch)
    return -shape * np.log(scale)


def count_log_likelihood(catch: np.ndarray, expected: np.ndarray, dispersion: float) -> np.ndarray:
    """@eq-biomass-tow-counts (not in the paper), up to a constant. Catches are in fish."""
    size, excess = 1 / dispersion, expected * dispersion
    ways = special.gammaln(catch + size) - special.gammaln(size)
    return ways + catch * np.log(excess) - (catch + size) * np.log1p(excess)


@dataclass(frozen=True)
class Counts:
    """One year's tows. As negative binomial counts, their dispersion is integrated out."""

    catch: np.ndarray
    effort: np.ndarray  # the area that each swept, as a multiple of the mean tow's
    prior: tuple[float, float]  # shape and scale of the dispersion's inverse gamma

    def _log_joint(self, expected: np.ndarray) -> np.ndarray:
        """By dispersion and expected catch of a mean tow."""
        (shape, scale), catch = self.prior, self.catch[:, None]
        in_tow = self.effort[:, None] * expected
        tows = [count_log_likelihood(catch, in_tow, v).sum(axis=0) for v in DISPERSIONS]
        return np.array(tows) - (shape * np.log(DISPERSIONS) + scale / DISPERSIONS)[:, None]

    def curve(self) -> np.ndarray:
        """Rows of log expected catch, and its log likelihood."""
        logs = np.log((self.catch.sum() + 0.5) / self.effort.sum()) + LOG_OFFSETS
        return np.array([logs, special.logsumexp(self._log_joint(np.exp(logs)), axis=0)])

    def simulate(self, expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Catches per mean tow (replicate, tow), for each replicate's expected catch."""
        joint = self._log_joint(expected)
        size = 1 / DISPERSIONS[(joint + rng.gumbel(size=joint.shape)).argmax(axis=0), None]
        odds = size / (size + expected[:, None] * self.effort)
        return rng.negative_binomial(size, odds) / self.effort


def mean_length_log_posterior(
    scores: np.ndarray, shares: np.ndarray, log_selected: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """@eq-biomass-mean-length (the prior is Table 2's), by year, age, candidate mean and draw.

    A candidate lies `scores` prior SDs from the prior mean. Its `shares` of the length classes
    are on a last axis. `counts` are fish (year, age, length class).
    """
    lengths = np.einsum("yacl,yal->yac", np.log(shares + 1e-300), counts)
    retained = np.log(shares @ np.exp(log_selected) + 1e-300)
    gear = (counts @ log_selected)[:, :, None] - counts.sum(axis=2)[..., None, None] * retained
    return (lengths - scores**2 / 2)[..., None] + gear


def sample_log_likelihood(
    counts: np.ndarray, log_selected: np.ndarray, abundance: np.ndarray, selected: np.ndarray
) -> np.ndarray:
    """@eq-biomass-counts (Eq. 7) by year and draw, for `counts` of fish (year, age, length).

    The log of Eq. 8 is a sum, so the counts enter only through their margins.
    """
    by_age, by_length = counts.sum(axis=2), counts.sum(axis=1)
    log_abundance = np.log(np.maximum(abundance, 1e-300))  # an empty age has no counts either
    return (
        by_length @ log_selected
        + np.einsum("ya,yad->yd", by_age, log_abundance)
        - by_age.sum(axis=1, keepdims=True) * np.log(selected)
    )


def log_likelihood(
    survey: Survey, parameters: Parameters, reference_share: np.ndarray
) -> np.ndarray:
    """The measured fish and the tows together (year, draw), up to a constant."""
    abundance = surveyed_abundance(survey, parameters.mortality, reference_share)
    log_selected = log_selectivity(
        survey.length_mm, parameters.selection_length_mm, parameters.selection_range_mm
    )
    selected = selected_abundance(survey, np.exp(log_selected), abundance).sum(axis=1)
    catch = median_catch(survey, parameters.catchability, selected)
    if survey.count_curves is None:
        tows = lognormal_log_likelihood(survey, catch)
    else:
        curves = zip(np.log(catch), survey.count_curves, strict=True)
        tows = np.array([np.interp(logs, *curve) for logs, curve in curves])
    return sample_log_likelihood(survey.counts, log_selected, abundance, selected) + tows
