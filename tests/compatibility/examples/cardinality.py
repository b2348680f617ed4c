"""The best five stocks, with a proof."""

import foliobench as fb

instance = fb.Cardinality(fb.load_market("sample"), 0.18 / 252, max_assets=5, min_weight=0.05)
result = fb.solve(instance, method="branch-and-bound")

print(result.to_pandas().nlargest(5))
print(f"feasible: {fb.verify(instance, result).feasible}, status: {result.status}")
