#!/usr/bin/env bash
# Runs a Windows program under Wine, in the folder that WINEPREFIX names: wine.sh PROGRAM [ARGUMENT...]
set -euo pipefail
# Without the overrides, a new prefix would ask for .NET and a browser.
export WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' LC_ALL=C.UTF-8
library=${WINEPREFIX:?}/drive_c/windows/system32/bcryptprimitives.dll
if [ ! -e "$library" ]; then
  wineboot --init >/dev/null 2>&1
fi
# Go needs ProcessPrng, which Wine 8 lacks. An older function does the same.
if [ ! -e "$library" ]; then
  printf 'EXPORTS\nProcessPrng=advapi32.SystemFunction036\n' >"$WINEPREFIX/forward.def"
  x86_64-w64-mingw32-gcc -shared -nostdlib -Wl,--entry=0 -o "$library" "$WINEPREFIX/forward.def"
fi
exec wine "$@"
