#!/bin/bash
# The default search and intervals, on 100 synthetic subjects with the example's 4,650 trials and
# true values spread over the bounds. Run it in an empty folder.
set -euo pipefail
rtfit init --example monkey-j example
rtfit recover --quiet example/fit.toml --random --subjects 100 --out defaults | grep -v '^Warning'
