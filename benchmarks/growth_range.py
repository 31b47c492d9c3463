"""The joint sensitivity simulations beside the same samples with the plankton boxes rerun.

Run: python benchmarks/growth_range.py
"""

from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from seasalmon import growth
from seasalmon.core import methods
from seasalmon.growth import sensitivity
from seasalmon.growth.simulation import Simulation, box_route, simulate

SAMPLES = 256
SPIN_UP_YEARS = 3


def rerun_g(run: Simulation, changes: dict[str, float]) -> float:
    sea, depth, supply = run.inputs.ecosystem, changes["layer_depth"], changes["deep_nutrients"]
    plankton = sea.plankton._replace(light_share=changes["light_share"], mixing=changes["mixing"])
    boxes = {region: box.scaled(depth, supply) for region, box in sea.boxes.items()}
    route = box_route(
        run.inputs, replace(sea, plankton=plankton, boxes=boxes, spin_up_years=SPIN_UP_YEARS)
    )
    return np.nan_to_num(sensitivity._weight_with(run, run.inputs.stock, route, changes))


def main() -> None:
    run = simulate(growth.load(methods.example("growth")))
    ranges = sensitivity._ranges(run)
    samples = qmc.scale(
        qmc.Sobol(len(ranges), rng=3).random(SAMPLES), *np.transpose(list(ranges.values()))
    )
    quick_g = sensitivity._weights_g(run, run.mean_route, samples.T)
    full_g = np.array([rerun_g(run, dict(zip(ranges, row, strict=True))) for row in samples])
    for name, weights_g in [("interpolated", quick_g), ("rerun", full_g)]:
        print(f"{name}: 5, 50 and 95% points {np.quantile(weights_g, [0.05, 0.5, 0.95]).round()} g")
    errors = abs(quick_g[full_g > 0] / full_g[full_g > 0] - 1)
    correlation = np.corrcoef(quick_g, full_g)[0, 1]
    print(f"correlation {correlation:.3f}; median error {np.median(errors):.0%}")


if __name__ == "__main__":
    main()
