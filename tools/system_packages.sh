#!/bin/sh
# Installs the Debian packages that the Makefile needs and this machine lacks. Without root, it names them.
# Usage: system_packages.sh PYTHON [test]
set -eu
python=$1
missing=""
need() {
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}

need python3-venv "$python" -c 'import ensurepip'
need python3-dev "$python" -c 'import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")'
need "gcc libc6-dev" sh -c 'echo | ${CC:-cc} -E -include stdio.h -'
if [ "${2:-}" = test ]; then
    need git command -v git
    need g++ command -v g++
    need "chromium chromium-driver" command -v chromedriver
    if [ "$(id -u)" = 0 ]; then # only root can run the two-host test, or install what checks the unit
        need systemd command -v systemd-analyze
        need iproute2 command -v ip
        need nftables command -v nft
    fi
fi

[ -n "$missing" ] || exit 0
if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
    echo "Some system packages are missing. On Debian or Ubuntu: sudo apt-get install$missing" >&2
    exit 1
fi
echo "Installing system packages:$missing"
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing
