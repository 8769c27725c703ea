#!/bin/bash
# Which variant wins by BIC when each in turn makes the data: 4 synthetic subjects for each, with
# 4 SOAs of 150 trials. It prints the true variant and the winner. Run it in an empty folder.
set -euo pipefail
variants=(independent gain common-noise shared-signal symmetric asymmetric mutual-excitation)
for truth in "${variants[@]}"; do
  coupling=()
  [ "$truth" = mutual-excitation ] && coupling=(--param beta_r=0.8 --param beta_s=0.2)
  for seed in 1 2 3 4; do
    name=$truth-$seed
    rtfit simulate integrators --quiet --variant "$truth" --param t0=50 --param alpha=1.2 "${coupling[@]}" \
      --condition soa=0,75,150,300 --trials 150 --seed "$seed" --out "$name.csv"
    for variant in "${variants[@]}"; do
      cat >fit.toml <<TOML
model = "integrators"
variant = "$variant"
objective.statistics = ["mean_srt", "mean_rrt", "sd_srt", "sd_rrt", "correlation"]
intervals.method = "none"
search.stage = [
  { method = "halton", points = 128, trials = 128 },
  { method = "least-squares", starts = 6, trials = 128 },
  { method = "least-squares", trials = 4000 },
]
TOML
      rtfit fit --quiet fit.toml --data "$name.csv" --out "$name/$variant" >/dev/null
    done
    rtfit compare "$name"/* | awk -v truth="$truth" '$1 ~ /^[0-9]+$/ && $10 == "0.0" { print truth, $4; exit }'
  done
done | sort | uniq -c
