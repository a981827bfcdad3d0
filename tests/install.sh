#!/usr/bin/env bash
# Install a wheel built here, and the last commit by its git URL, each in a clean environment outside the
# checkout, and run the pipeline there. Nothing may be written into the install.
set -euo pipefail
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
cd "$scratch"

try() (
    mkdir "$1" && cd "$1"
    "$python" -m venv env
    env/bin/pip install --quiet "$2"
    chmod -R a-w env
    touch installed
    export PATH=$PWD/env/bin:$PATH JCPD_CACHE_DIR=$PWD/cache
    jcpd-ephem paper | jcpd-visibility | jcpd-schedule --algo jcpd | tee plan.arrow | jcpd-metrics > metrics.txt
    grep -q '^satisfaction  *\(0\.99\|1\.0\)' metrics.txt
    jcpd ephem --show lunar -o lunar.toml
    jcpd-report plan.arrow -o report.html
    test -z "$(find env -type f -newer installed)"
    echo "$1: the pipeline runs"
)

"$python" -m build --wheel --outdir dist "$checkout" > build.log
try wheel "$scratch"/dist/*.whl &
wheel=$!
try git "git+file://$checkout"
wait "$wheel"
