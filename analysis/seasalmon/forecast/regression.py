"""One least-squares model: its fit, its forecast and the influence of each year."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS, RegressionResults
from statsmodels.stats.outliers_influence import OLSInfluence

SPARE_YEARS = 3  # beyond one a coefficient: the fewest with which AICc exists
COLLINEAR = 1e-7  # smallest singular value of the standardised terms, over the largest


class Unfittable(Exception):
    """These years cannot support this model. The message says why."""


@dataclass(frozen=True)
class Regression:
    name: str
    terms: pd.DataFrame  # a row a year, a column a term
    log: bool  # whether the response is logged
    intercept: bool = True

    def usable(self, response: pd.Series) -> pd.Series:
        """The years that hold every term and a response that this model can take."""
        known = response > 0 if self.log else response.notna()
        return known & self.terms.notna().all(axis=1)


class Prediction(NamedTuple):
    forecast: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


@dataclass(frozen=True)
class Fit:
    """Terms are standardised, so that the square of a count in fish loses no precision."""

    ols: RegressionResults
    log: bool
    centre: np.ndarray
    spread: np.ndarray
    intercept: bool = True

    def design(self, terms: np.ndarray) -> np.ndarray:
        scaled = (terms - self.centre) / self.spread
        return np.insert(scaled, 0, 1.0, axis=-1) if self.intercept else scaled

    def unlogged(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.exp(values) if self.log else values

    def values_at(self, terms: np.ndarray) -> np.ndarray:
        """The fitted relation at each row of terms."""
        return self.unlogged(self.design(terms) @ self.ols.params)

    def predict(self, terms: np.ndarray, level: float) -> Prediction:
        """The forecast (a log model's median) and its prediction limits."""
        return Prediction(*self.unlogged(prediction_limits(self.ols, self.design(terms), level)))

    @property
    def mean_over_median(self) -> float:
        """exp(s²/2), the bias correction of a log model."""
        return float(np.exp(self.ols.scale / 2)) if self.log else 1.0

    @property
    def aicc_fitted_scale(self) -> float:
        """AICc with the residual variance counted as a parameter."""
        return float(self.ols.info_criteria("aicc", dk_params=1))

    @property
    def aicc(self) -> float:
        """AICc of the unlogged response: the Jacobian lets log and plain models be compared."""
        return self.aicc_fitted_scale + (2 * self.ols.model.endog.sum() if self.log else 0.0)

    def extrapolates(self, terms: np.ndarray) -> bool:
        """Whether a term, or the combination of terms, lies beyond the years fitted."""
        past, new = self.ols.model.exog, self.design(terms)
        inverse = self.ols.normalized_cov_params
        most_leverage = ((past @ inverse) * past).sum(axis=1).max()
        outside = (new < past.min(axis=0)) | (new > past.max(axis=0))
        return bool(outside.any() or new @ inverse @ new > most_leverage * (1 + 1e-9))

    def coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and standard errors in the terms' own units, the intercept first."""
        unscale = np.diag(np.append(1.0, 1 / self.spread))
        unscale[0, 1:] = -self.centre / self.spread
        unscale = unscale if self.intercept else unscale[1:, 1:]
        covariance = unscale @ self.ols.cov_params() @ unscale.T
        return unscale @ self.ols.params, np.sqrt(np.diag(covariance))

    def influence(self) -> dict[str, np.ndarray]:
        influence = OLSInfluence(self.ols)
        with np.errstate(divide="ignore", invalid="ignore"):  # a year may fix a coefficient alone
            return {
                "fitted": self.unlogged(self.ols.fittedvalues),
                "residual": influence.resid_studentized_internal,
                "leverage": influence.hat_matrix_diag,
                "cooks_distance": influence.cooks_distance[0],
            }


def prediction_limits(ols: RegressionResults, design: np.ndarray, level: float) -> np.ndarray:
    """@eq-forecast-limits: the forecast, lower and upper limit, on the scale that was fitted."""
    predicted = ols.get_prediction(design[None, :])
    return np.append(predicted.predicted_mean, predicted.conf_int(obs=True, alpha=1 - level)[0])


def least_squares(
    terms: np.ndarray, response: np.ndarray, log: bool, intercept: bool = True
) -> Fit:
    """Fit the terms (years by terms) to the response or its logarithm."""
    years, needed = len(response), terms.shape[1] + intercept + SPARE_YEARS
    if years < needed:
        raise Unfittable(f"too few years ({years} usable, {needed} needed)")
    if np.ptp(response) == 0:
        raise Unfittable("the response is the same in every year")
    if (np.ptp(terms, axis=0) == 0).any():
        raise Unfittable("a term is the same in every year")
    centre = terms.mean(axis=0) if intercept else np.zeros(terms.shape[1])
    spread = terms.std(axis=0)
    design = (terms - centre) / spread
    design = np.column_stack([np.ones(years), design]) if intercept else design
    singular_values = np.linalg.svd(design, compute_uv=False)
    if singular_values[-1] < COLLINEAR * singular_values[0]:
        raise Unfittable("its terms are collinear (one follows from the others)")
    ols = OLS(np.log(response) if log else response, design, hasconst=intercept).fit()
    return Fit(ols, log, centre, spread, intercept)


def fit_all_years(model: Regression, response: pd.Series) -> Fit:
    usable = model.usable(response)
    terms, values = model.terms[usable].to_numpy(), response[usable].to_numpy()
    return least_squares(terms, values, model.log, model.intercept)


def hindcasts(model: Regression, response: pd.Series, lead: int, level: float) -> pd.DataFrame:
    """Each year's forecast from a fit to the responses known `lead` years before it."""
    years, terms, values = response.index.to_numpy(), model.terms.to_numpy(), response.to_numpy()
    usable = model.usable(response).to_numpy()
    rows = []
    for year, its_terms in zip(years, terms, strict=True):
        known = usable & (years <= year - lead)
        try:
            fit = least_squares(terms[known], values[known], model.log, model.intercept)
            rows.append(fit.predict(its_terms, level))
        except Unfittable:
            rows.append(Prediction())
    return pd.DataFrame(rows, index=response.index)
