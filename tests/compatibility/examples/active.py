"""A fund of 50 to 70 stocks against a benchmark of 500, on synthetic data."""

import foliobench as fb

market = fb.synthetic_panel(assets=500, rebalances=1)[0].market
columns = market.features
instance = fb.Active(
    market, columns["benchmark"], columns["beta"], columns["sector"], columns["cap_group"]
)
result = fb.solve(instance)
verdict = fb.verify(instance, result)

for exposure in verdict.exposures[-2:]:
    print(f"{exposure.label}: {exposure.value:.1%}")
print(f"feasible: {verdict.feasible}, gap to the bound: {verdict.gap:.0e}")
