#!/bin/sh
# Install the wheel in a new environment outside the checkout, and run the demo and a report from it.
# With an argument, such as git+file:///path/to/groundwatch, install that instead.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
demo=""
trap '[ -z "$demo" ] || kill "$demo" 2>/dev/null; rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
cd "$work"
unset PYTHONPATH $(env | sed -n 's/^\(GROUNDWATCH_[A-Z_]*\)=.*/\1/p')

"${PYTHON:-python3}" -m venv environment
PATH=$work/environment/bin:$PATH
if [ $# -eq 0 ]; then
    pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
    set -- dist/groundwatch-*.whl
fi
pip install --quiet --no-compile --constraint "$checkout/requirements.lock" "$1"

free_address() {
    python -c 'import socket; s = socket.create_server(("127.0.0.1", 0)); print("%s:%d" % s.getsockname())'
}
fetch() {
    python -c 'import sys, urllib.request as r
sys.stdout.buffer.write(r.build_opener(r.ProxyHandler({})).open(sys.argv[1], timeout=120).read())' "http://$page/$1"
}
fail() {
    cat demo.log >&2
    echo "$1" >&2
    exit 1
}

page=$(free_address)
GROUNDWATCH_HTTP=$page GROUNDWATCH_BROKER=$(free_address) groundwatch demo site >demo.log 2>&1 &
demo=$!
deadline=$(($(date +%s) + 600))
until fetch healthz >/dev/null 2>&1; do
    kill -0 "$demo" 2>/dev/null || fail "The demo stopped by itself."
    [ "$(date +%s)" -lt "$deadline" ] || fail "The demo did not become healthy."
    sleep 2
done
fetch "" | grep -qi simulated || fail "The page does not show the simulated district."
fetch static/page.css >/dev/null || fail "The page's style sheet is missing."
for file in $(fetch "" | grep -o 'libraries/[^"]*'); do
    fetch "$file" >/dev/null || fail "The map's $file is missing."
done
[ -n "${file:-}" ] || fail "The page has no map."
kill "$demo"
wait "$demo" || fail "The demo did not stop cleanly."
demo=""
! grep -q Traceback demo.log || fail "The demo logged a traceback."

groundwatch report site --output report.pdf --lang ja
[ "$(head -c 5 report.pdf)" = "%PDF-" ] || fail "The report is not a PDF."
groundwatch report site --output house.docx --house H2
[ "$(head -c 2 house.docx)" = PK ] || fail "The house's file is not for Word."
groundwatch report site --output report.html --lang en
grep -qi simulated report.html || fail "The report does not show the simulated district."
echo "$1: the demo and the report work."
