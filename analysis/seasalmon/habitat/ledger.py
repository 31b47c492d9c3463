"""The habitat claims of Kishi et al. (2010), and an ocean whose answers are known exactly."""

from pathlib import Path

from seasalmon.core.printed import Reproduction, Study, listed
from seasalmon.core.result import Result
from seasalmon.core.text import percent
from seasalmon.habitat.inputs import load
from seasalmon.habitat.results import fit
from seasalmon.habitat.wording import between

STUDY = Study("kishi2010")
MID_CENTURY, END_OF_CENTURY = "2046-2055", "2090-2099"
KNOWN_OCEAN = Path(__file__).with_name("known_ocean")  # from scripts/habitat_known_ocean.py


def reproduce(result: Result) -> Reproduction:
    changes = result.scenarios.set_index(["region", "period"]).sort_index().change

    def change(region: str, period: str) -> str:
        """At the mean warming of each scenario."""
        shares = changes[region, period]
        return between(shares.min(), shares.max(), lambda share: percent(share, sign=True))

    passages = result.passages[result.passages.period == MID_CENTURY]
    route = "remains" if (passages.state == "open").any() else "lost"
    gulf = "falls" if (changes["Gulf of Alaska", MID_CENTURY] < -0.5).all() else "persists"
    chukchi = 1 + changes["Chukchi Sea", END_OF_CENTURY]
    named = {
        "gulf_2050": change("Gulf of Alaska", MID_CENTURY),
        "bering_2050": change("Bering Sea", MID_CENTURY),
        "bering_2095": change("Bering Sea", END_OF_CENTURY),
        "chukchi_2095": between(chukchi.min(), chukchi.max(), "{:.2g}".format),
        "route_open_until": f"{result.routes.open_until.max():.1f}",
    }
    ours = named | {"gulf": gulf, "route": route} | _of_known_ocean()
    return Reproduction(listed("habitat", ours), named=named)


def _of_known_ocean() -> dict[str, float]:
    """A sea that cools by 0.5 °C a degree northward, so that habitat lies between two parallels."""
    result = fit(load(KNOWN_OCEAN, warming=[0], cells="clipped"), sensitivity=False)
    summer, winter = result.regions.habitat_km2[:2] / 1000
    warmed, margin = result.scenarios.area_km2[0] / 1000, result.passages.margin[0]
    return {"summer": summer, "winter": winter, "warmed": warmed, "margin": margin}
