#!/bin/sh
# What `make up` does. Safe to repeat.
set -eu
site=$1
groundwatch=${GROUNDWATCH:-.venv/bin/groundwatch}

if ! docker compose version >/dev/null 2>&1; then
    echo "The stack needs Docker with Compose 2. Install it, or use 'make run'." >&2
    exit 2
fi

"$groundwatch" prepare-stack "$site"
[ -d "$site" ] || site=$(dirname "$site")
chmod -R a+rX deploy/mosquitto deploy/influxdb  # the containers' users must read them, whatever the umask was
docker compose build groundwatch
docker compose up --detach --wait mosquitto influxdb grafana
docker compose exec -T mosquitto kill -HUP 1  # read a renewed certificate, and drop nobody

if [ ! -e "$site/site.toml" ]; then
    docker compose up --detach --wait --force-recreate --no-deps groundwatch
    docker compose logs --no-log-prefix groundwatch >&2  # the first-run page's address, with its token
    exit
fi

# A site that has run outside the stack brings its data along, once.
if [ ! -e stack/started ] && ls "$site"/data/*/journal.db >/dev/null 2>&1; then
    archive=before-stack-$(date +%Y%m%dT%H%M%S).zip
    "$groundwatch" backup "$site" "stack/files/$archive"
    chmod a+r "stack/files/$archive"  # stack/ itself is private
    deploy/groundwatch restore "$archive" /site </dev/null || {
        echo "To go on with what the stack holds now, run 'touch stack/started' and 'make up' again." >&2
        exit 2
    }
fi
touch stack/started

users=$(deploy/groundwatch users list /site </dev/null)
add_first() {  # a role, and its password's name in .env
    printf '%s\n' "$users" | grep -Eq "^ *[^ ].* $1( |$)" ||
        sed -n "s/^$2=//p" .env | deploy/groundwatch users add /site "$1" --role "$1"
}
add_first operator STACK_OPERATOR_PASSWORD
add_first admin STACK_ADMIN_PASSWORD

docker compose up --detach --wait --force-recreate --no-deps groundwatch
echo "The stack is up. The logins' passwords are in .env, and the loggers' in stack/logger-passwords.txt." >&2
