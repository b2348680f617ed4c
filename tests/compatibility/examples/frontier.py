"""The efficient frontier, from the bold end to the careful one."""

import foliobench as fb

instance = fb.Frontier(fb.load_market("sample"), risk_aversions=[0, 1, 3, 10, 100])
result = fb.solve(instance)
verdict = fb.verify(instance, result)

print(result.to_pandas().T.round(3))
print(f"feasible: {verdict.feasible}, gap: {verdict.gap:.0e}")
