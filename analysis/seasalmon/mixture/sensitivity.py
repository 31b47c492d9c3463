"""The composition under other priors and another model."""

from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.result import traced
from seasalmon.inference.diagnostics import monte_carlo_error
from seasalmon.inference.summaries import long_table
from seasalmon.mixture import posterior
from seasalmon.mixture.inputs import LEAST_SHARE_PRIOR_WEIGHT, Inputs, Settings
from seasalmon.mixture.posterior import worth
from seasalmon.mixture.sampler import Length

CHAINS = 2
FULL_MODEL = "Full model"


def cases(inputs: Inputs, settings: Settings) -> dict[str, dict[str, Any]]:
    """Changes of the settings, by name. One that would change nothing is left out."""
    linked, weight = settings.model == "many-to-many", settings.share_prior_weight
    found: dict[str, dict[str, Any]] = {}
    if np.ptp(np.bincount(inputs.baseline.group)) and not (linked and "size" in inputs.populations):
        other = "groups" if settings.share_prior == "populations" else "populations"
        found[f"Share prior even over {other}"] = {"share_prior": other}
    if linked and weight / 4 >= LEAST_SHARE_PRIOR_WEIGHT:
        found["Share prior a quarter as strong"] = {"share_prior_weight": weight / 4}
    else:
        found["Share prior 10 times as strong"] = {"share_prior_weight": 10 * weight}
    stronger = 4 * settings.allele_prior_weight
    found["Allele prior 4 times as strong"] = {"allele_prior_weight": stronger}
    if settings.model == "full":
        found["Conditional model"] = {"model": "conditional"}
    else:
        found[FULL_MODEL] = {"model": "full"}
    return found


@traced()
def sensitivity(inputs: Inputs, base: posterior.Posterior) -> pd.DataFrame:
    """Each share's posterior mean in each case, from CHAINS chains of half the base's draws."""
    settings, tables = posterior.resolved(inputs), []
    thins = {m: run.length.thin for run in base.runs for m in run.mixtures}
    base_mean, base_sd, base_error = _moments(base.shares)
    for name, changes in cases(inputs, settings).items():
        chosen, shares = posterior.build(inputs, settings.model_copy(update=changes)), []
        for mixtures in posterior.together(inputs, chosen):
            thin = max(1, thins[mixtures[0]] * worth(settings.model) // worth(chosen.kind))
            length = Length(settings.draws // 4 * thin, settings.draws // 2, thin)
            fish, sources = posterior.start(inputs, chosen, mixtures, CHAINS)
            shares.append([chain.shares for chain in posterior.run(chosen, fish, sources, length)])
        mean, sd, error = _moments(np.concatenate(shares, axis=2))
        axes = {"mixture": inputs.mixtures, "group": inputs.groups, "case": name}
        table = long_table(axes, base_mean=base_mean, base_sd=base_sd, mean=mean, sd=sd)
        table["change"] = mean - base_mean
        tables.append(table.assign(monte_carlo_error=np.hypot(error, base_error)))
    return pd.concat(tables)


def _moments(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each share's mean, its SD and the Monte Carlo error of that mean."""
    draws = shares.reshape(*shares.shape[:2], -1)
    return draws.mean(axis=(0, 1)), draws.std(axis=(0, 1)), monte_carlo_error(draws)


@traced()
def largest_changes(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[table["change"].abs().groupby(table["case"], sort=False).idxmax()]
