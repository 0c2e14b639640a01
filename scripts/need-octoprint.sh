#!/usr/bin/env bash
# Installs the OctoPrint that cli/tests/sending/ prints on, in target/octoprint.
set -euo pipefail
cd "$(dirname "$0")/.."

source scripts/need-apt.sh

VERSION=1.11.8
venv=$PWD/target/octoprint

# A virtual environment that has been moved no longer runs, so its place is noted too.
stamp="$VERSION in $venv"
if [[ $(cat "$venv/installed" 2>/dev/null) != "$stamp" ]]; then
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
    echo "Installing OctoPrint under target/." >&2
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install -q --disable-pip-version-check --no-compile "OctoPrint==$VERSION"
    echo "$stamp" >"$venv/installed"
fi
