#!/bin/sh
# Install what is missing, on Debian or Ubuntu.
#   setup.sh run     QGIS, GDAL, numpy and scipy
#   setup.sh test    also the test tools, with the Python ones in .venv
#   setup.sh bench   also what the benchmark compares with
#   setup.sh train   torch, in .venv-train
#   setup.sh qt6     PyQt6, in .venv-qt6
#   setup.sh conda   conda-forge's QGIS 3.44 and the test tools, in .venv-conda (needs micromamba)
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

make_qt6_venv() {
    tools="PyQt6>=6.5,<7 pytest>=8,<=9.2.0"
    [ -x .venv-qt6/bin/pip ] || $system_python -m venv --system-site-packages .venv-qt6
    [ "$(cat .venv-qt6/installed.txt 2>/dev/null)" != "$tools" ] || return 0
    # shellcheck disable=SC2086
    .venv-qt6/bin/pip install -q --no-compile $tools
    echo "$tools" >.venv-qt6/installed.txt
}

make_conda_environment() {
    prefix=$PWD/.venv-conda
    packages="qgis=3.44 python=3.12 scipy pip git"
    tools="pytest>=8,<=9.2.0 pytest-qgis>=4,<6 bandit>=1.7,<2 markdown-it-py>=3,<5 h5py>=3,<4 distributed>=2023.1"
    tools="$tools xarray>=2023.1 matplotlib>=3.6"
    [ "$(cat "$prefix/installed.txt" 2>/dev/null)" != "$packages $tools" ] || return 0
    if ! command -v micromamba >/dev/null; then
        echo "QGIS 3.44 comes from conda-forge, through micromamba, which is not on PATH." >&2
        echo "It is one program: see https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html" >&2
        echo "Install it and run make again. 'make test' needs no micromamba." >&2
        exit 1
    fi
    echo "Installing QGIS 3.44 into .venv-conda"
    for attempt in 1 2 3; do
        rm -rf "$prefix" # what an interrupted install left
        # shellcheck disable=SC2086
        micromamba create --yes --quiet --no-pyc --prefix "$prefix" --override-channels --channel conda-forge $packages && break
        [ "$attempt" != 3 ] || exit 1
    done
    # The environment is used without being activated, so Python has to be told where QGIS's modules are.
    site=$("$prefix/bin/python" -c 'import site; print(site.getsitepackages()[0])')
    printf '%s\n' "$prefix/share/qgis/python" "$prefix/share/qgis/python/plugins" >"$site/qgis.pth"
    # shellcheck disable=SC2086
    "$prefix/bin/python" -m pip install -q --no-compile --root-user-action=ignore $tools
    echo "$packages $tools" >"$prefix/installed.txt"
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
qt6) apt_install $run python3-venv libegl1; make_qt6_venv ;;
conda) make_conda_environment; command -v xvfb-run >/dev/null || apt_install xvfb xauth fonts-dejavu-core ;;
*) echo "usage: $0 run|test|bench|train|qt6|conda" >&2 && exit 2 ;;
esac
