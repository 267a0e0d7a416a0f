#!/bin/sh
# Install what is missing, on Debian or Ubuntu.
#   setup.sh run     QGIS, GDAL, numpy and scipy
#   setup.sh test    also the test tools, with the Python ones in .venv
#   setup.sh bench   also what the benchmark compares with
#   setup.sh train   torch, in .venv-train
set -eu
cd "$(dirname "$0")/.."

# QGIS and GDAL's bindings belong to the system's Python, which may not be the first on PATH.
system_python=/usr/bin/python3

apt_install() {
    missing=
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu. Install your system's equivalents of:$missing" >&2
        echo "Then run make again with SETUP=true, and PYTHON= the Python that QGIS uses." >&2
        exit 1
    fi
    [ "$(id -u)" = 0 ] && sudo= || sudo=sudo
    echo "Installing:$missing"
    $sudo apt-get update -qq
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
}

make_venv() {
    [ -x .venv/bin/pip ] || $system_python -m venv --system-site-packages .venv
    cmp -s requirements-dev.txt .venv/installed.txt && return 0
    qgis=$($system_python -c 'from qgis.core import Qgis; print(Qgis.QGIS_VERSION_INT)')
    [ "$qgis" -ge 33400 ] && pytest_qgis='pytest-qgis>=2.1,<6' || pytest_qgis='pytest-qgis==2.1.0'
    # GDAL's bindings are built against the system's numpy, so pip must not replace it.
    $system_python -c 'import numpy, scipy; print(f"numpy=={numpy.__version__}\nscipy=={scipy.__version__}")' \
        >.venv/constraints.txt
    .venv/bin/pip install -q -r requirements-dev.txt -c .venv/constraints.txt "$pytest_qgis"
    cp requirements-dev.txt .venv/installed.txt
}

make_training_venv() {
    [ -x .venv-train/bin/pip ] || $system_python -m venv .venv-train
    cmp -s training/requirements.txt .venv-train/installed.txt && return 0
    .venv-train/bin/pip install -q -r training/requirements.txt
    cp training/requirements.txt .venv-train/installed.txt
}

run="qgis python3-qgis qgis-providers python3-gdal python3-numpy python3-scipy libopenblas0-pthread fonts-dejavu-core"
test="$run gdal-bin git python3-venv python3-skimage python3-pywt python3-h5py python3-matplotlib"
test="$test qttools5-dev-tools xvfb xauth"

# shellcheck disable=SC2086
case "${1:-}" in
run) apt_install $run ;;
test) apt_install $test; make_venv ;;
bench) apt_install $test otb-bin; make_venv ;;
train) apt_install python3-venv; make_training_venv ;;
*) echo "usage: $0 run|test|bench|train" >&2 && exit 2 ;;
esac
