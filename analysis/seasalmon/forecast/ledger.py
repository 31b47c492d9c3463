"""The printed values of Erokhin beside ours, and answers that are calculated separately."""

from pathlib import Path

import numpy as np
import pandas as pd

from seasalmon.core.printed import Printed, Reproduction, Study, listed
from seasalmon.core.result import Result
from seasalmon.core.text import number
from seasalmon.forecast import dynamic, regression, skill
from seasalmon.forecast.regression import Regression
from seasalmon.forecast.results.coefficient_checks import is_near

STUDY = Study("erokhin")
PRINTED = Path(__file__).parent / "printed"
ROUNDING_MILLIONS = 0.015  # the paper rounds each age's return before raising their sum


def reproduce(result: Result) -> Reproduction:
    sockeye, pink = result.returns.set_index("return_year"), result.pink.set_index("survey_year")
    forecasts = pd.read_csv(PRINTED / "table3.csv", index_col=0)["forecast_millions"]
    ours = sockeye["forecast_millions"]
    values = [
        Printed(
            "Table 3", f"Sockeye forecast, {year}, millions", run, ours[year], ROUNDING_MILLIONS
        )
        for year, run in forecasts.items()
    ]
    # A factor and a deviation are the same ratio, so it counts once, where it has more digits.
    pink_ours = {f"pink_{year}": percent for year, percent in pink["deviation_percent"].items()}
    pink_within = is_near(pink["deviation_percent"]).sum()
    values += listed("forecast", pink_ours | {"pink_within": pink_within} | _closed_forms())
    method, mean, last, _, earlier = result.return_skill.to_dict("records")
    line = result.calibration.iloc[0]
    named = {
        "printed_forecast": number(forecasts.iloc[-1], 1),
        "forecast": number(ours.iloc[-1], 1),
        "recalibrated": number(line["recalibrated"], 1),
        "slope": number(line["slope"], 2),
        "within": number(method["within_25_percent"]),
        "years": number(method["years"]),
        "mape": f"{number(method['mape'], 1)}%",
        "mean_mape": f"{number(mean['mape'], 1)}%",
        "earlier_mape": f"{number(earlier['mape'], 1)}%",
        "last_year_mape": f"{number(last['mape'], 1)}%",
        "mape_beside_earlier": f"{number(earlier['method_mape'], 1)}%",
        "mape_beside_last": f"{number(last['method_mape'], 1)}%",
        "pink_within": number(pink_within),
        "pink_years": number(len(pink)),
    }
    return Reproduction(values, {}, result.returns.attrs["inputs"], named)


def _closed_forms() -> dict[str, float]:
    """Each last run is a surprise, which a hindcast of it must not have seen."""
    index = pd.Series([4.0, 9, 5, 7, 3, 8, 6, 10, 2, 5])
    surprise = pd.Series([1.0] * 9 + [3.0])
    run = 200 * index * surprise
    line = regression.hindcasts(Regression("line", index.to_frame(), log=False), run, 1, 0.8)
    mean = regression.least_squares(np.empty((5, 0)), np.arange(1.0, 6), log=False)
    rivals = pd.DataFrame({"near": 200 * index * np.exp(0.1), "far": 200 * index * np.exp(-0.2)})
    weights = dynamic.combined(rivals, dynamic.precision(rivals, run, 1, 40))[1]
    return {
        "regression": line["forecast"].iloc[-1],
        "sibling": dynamic.linear_sibling(run, index, 1).iloc[-1],
        "spawner": dynamic.power(run, index, 1).iloc[-1],
        "weight": weights["near"].iloc[-1],
        "upper_limit": mean.predict(np.empty(0), 0.8)[2],
        "total_error": skill.total_errors(np.array([1.0, 3.0]), np.array([[4.0, 2.0]]))[0],
    }
