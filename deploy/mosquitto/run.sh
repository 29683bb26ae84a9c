#!/bin/sh
# Run Mosquitto, and have it read its passwords and topics again whenever groundwatch has changed them.
# Usage: run.sh CONFIGURATION LOGINS_FOLDER
set -u
logins=$2
sums() { md5sum "$logins/topics" "$logins/passwords"; }

known=$(sums)
while sleep 1 && kill -0 $$ 2>/dev/null; do
    now=$(sums)
    [ "$now" = "$known" ] || kill -HUP $$  # it drops nobody whose login still holds
    known=$now
done &

exec mosquitto -c "$1"
