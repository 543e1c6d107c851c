#!/bin/sh
# usage: sh install.sh [EXTRAS]
# Installs this clone of nflp in the virtual environment .venv, with extras such as "test" or "all".
# On Debian and Ubuntu it first gets Python's venv and headers and a compiler, if they are missing.
set -eu
cd "$(dirname "$0")"
python=${PYTHON:-python3}

# An environment that is already there keeps its own Python.
[ ! -x .venv/bin/pip ] || python=.venv/bin/python

check_version() {
  command -v "$python" >/dev/null || { echo "there is no program $python" >&2; exit 1; }
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' && return
  echo "nflp needs Python 3.10 or later, and $python is $("$python" -V 2>&1)." >&2
  echo "Remove any .venv, and name a newer one, as in: PYTHON=python3.12 sh install.sh" >&2
  exit 1
}

has_tools() {
  command -v c++ >/dev/null && "$python" -c 'import ensurepip, os, sys, sysconfig
sys.exit(not os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")))' 2>/dev/null
}

# Before anything is installed; but the packages below bring python3 if there is none.
if [ -n "${PYTHON:-}" ] || command -v "$python" >/dev/null; then check_version; fi

if ! has_tools; then
  if ! command -v apt-get >/dev/null; then
    echo "nflp needs a C++17 compiler, and Python 3.10 or later with venv and headers" >&2
    exit 1
  fi
  packages="python3-venv python3-dev g++"
  echo "Installing the system packages $packages"
  sudo=
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get -qq update
  # shellcheck disable=SC2086  # several words
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends $packages
  check_version
fi

[ -x .venv/bin/pip ] || "$python" -m venv .venv
.venv/bin/pip install ".${1:+[$1]}"
