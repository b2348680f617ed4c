#!/usr/bin/env bash
# Installs the last commit, with no extra, in a new environment outside the checkout, and uses it.
# With the argument "git" it installs from the checkout's git URL, and otherwise from a wheel.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
cd "$work"

"${PYTHON:-python3}" -m venv env
source=git+file://$root
if [ "${1:-}" != git ]; then
  env/bin/pip wheel --quiet --no-deps "$source"
  source=$(echo ./foliobench-*.whl)
fi
env/bin/pip install --quiet --no-compile --constraint "$root/constraints.txt" "$source"
for name in datasets leaderboard benchmarks tests; do
  test ! -e env/lib/*/site-packages/$name
done

chmod -R a-w env/lib/*/site-packages/{foliobench,reference_impls}
run=(env XDG_CACHE_HOME="$work/cache")
if [ "$(id -u)" = 0 ]; then
  run+=(setpriv --bounding-set=-dac_override) # or root would write all the same
fi
"${run[@]}" env/bin/foliobench site
grep -q convex-concave site/index.html
"${run[@]}" env/bin/foliobench new idea --track active
"${run[@]}" env/bin/foliobench run --suite tiny --track mean-variance --jobs 2 | tee ranking.txt
grep -Eq '1 +active-set +tuned +2/2' ranking.txt
grep -q 'piqp.*pip install ".\[peers\]"' ranking.txt
test -z "$(find env -name '*.nbi')"
echo "The installed package works."
