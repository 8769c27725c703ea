#!/bin/bash
# The coverage of each kind of interval, on 100 synthetic subjects with 5 SOAs of 100 trials and
# true values spread over the bounds. Run it in an empty folder.
set -euo pipefail
rtfit simulate integrators --quiet --condition soa=0,50,100,200,400 --trials 100 --out design.csv
for method in sandwich profile bootstrap; do
  cat >"$method.toml" <<TOML
model = "integrators"
data.file = "design.csv"
objective.statistics = ["mean_srt", "mean_rrt", "correlation"]
intervals = { method = "$method", resamples = 80 }
search.stage = [
  { method = "halton", points = 128, trials = 128 },
  { method = "least-squares", starts = 6, trials = 128 },
  { method = "least-squares", trials = 2500 },
]
TOML
  rtfit recover --quiet "$method.toml" --random --subjects 100 --out "$method" | grep -v '^Warning'
done
