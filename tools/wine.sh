#!/usr/bin/env bash
# Usage: tools/wine.sh [COMMAND...]
# Runs a command, by default `pytest`, in the Windows build of Python under Wine, with the checkout
# installed as it is now. It needs Debian on x86-64, and micromamba. The first run installs Wine
# and MinGW with apt, and keeps the rest in the folder $ALLOCHECK_WINE. Delete that to start afresh.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
home=${ALLOCHECK_WINE:-${XDG_CACHE_HOME:-$HOME/.cache}/allocheck-wine}
python=$home/python
version=$(python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

install_wine() {
  local root=""
  [ "$(id -u)" = 0 ] || root=sudo
  $root apt-get update -qq
  $root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    wine wine64 gcc-mingw-w64-x86-64-win32 >/dev/null
}

install_python() {
  micromamba create --quiet --yes --prefix "$python" --platform win-64 \
    --override-channels --channel conda-forge "python=$version"
  # Wheels that are built with Rust ask this library for random bytes, and Wine 8 lacks it.
  x86_64-w64-mingw32-gcc -shared -x c -o "$python/bcryptprimitives.dll" - -ladvapi32 <<'END'
unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) {
  return SystemFunction036(bytes, count);
}
END
}

install_dependencies() {
  # pip judges the requirements as on Linux, so those that only Windows has are named here.
  "$home/pip/bin/pip" install --quiet --no-compile --upgrade --target "$python/Lib/site-packages" \
    --platform win_amd64 --only-binary :all: "${wheel}[test]" pip colorama tzdata
  cp "$checkout/pyproject.toml" "$home/installed.toml"
}

command -v micromamba >/dev/null || { echo "This needs micromamba." >&2 && exit 2; }
command -v wine >/dev/null && command -v x86_64-w64-mingw32-gcc >/dev/null || install_wine
[ -f "$python/bcryptprimitives.dll" ] || install_python
[ -x "$home/pip/bin/pip" ] || python3 -m venv "$home/pip"
# From a copy, since a build folder in the checkout would keep modules that have been deleted.
git -C "$checkout" ls-files -z --cached --others --exclude-standard |
  tar -C "$checkout" --null --ignore-failed-read -cT - | tar -xC "$scratch"
"$home/pip/bin/pip" wheel --quiet --no-deps --wheel-dir "$scratch/dist" "$scratch"
wheel=$(echo "$scratch"/dist/allocheck-*.whl)
cmp -s "$checkout/pyproject.toml" "$home/installed.toml" || install_dependencies

# NumPy needs Microsoft's C library, which comes with this Python. Wine is to fetch nothing itself.
export WINEPREFIX=$home/prefix WINEDEBUG=-all WINEDLLOVERRIDES='ucrtbase=n,b;mscoree=;mshtml='
export WINEPATH="Z:$python;Z:$python/Scripts;Z:$python/Library/bin"
WINEPATH=${WINEPATH//\//\\}
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
unset PYTHONDONTWRITEBYTECODE
[ -d "$WINEPREFIX" ] || wine winecfg -v win10 2>/dev/null
# Python cannot start under Wine with a Unix file as its output, so all output goes through a pipe.
windows() { wine "$@" 2>&1 </dev/null | cat; }
windows python -m pip install --quiet --no-compile --no-index --no-deps --force-reinstall "Z:$wheel"
[ $# -gt 0 ] || { cd "$checkout" && set -- pytest; }
[ "$1" != pytest ] || set -- python -m "$@"
windows "$@"
