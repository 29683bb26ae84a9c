#!/bin/sh
# Install the programs that the tests start, where that is possible without asking.
PATH="$PATH:/usr/sbin"
missing=""
for pair in mosquitto:mosquitto mosquitto_sub:mosquitto-clients influxd:influxdb chromium:chromium pdftotext:poppler-utils \
    localc:libreoffice-calc lowriter:libreoffice-writer; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
[ -n "$missing" ] || exit 0

[ "$(id -u)" = 0 ] && as_root="" || as_root="sudo -n"
if command -v apt-get >/dev/null && $as_root apt-get update -qq &&
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null; then
    echo "Installed for the tests:$missing"
else
    echo "Tests that need these will be skipped:$missing" >&2
    echo "To run them on Debian or Ubuntu: sudo apt-get install$missing" >&2
fi
