# shellcheck shell=bash
# Times commands against the server of server.sh. Source it.

repeats=${REPEATS:-5}

# Specs leave dead catalog rows behind, and some leave tables, so each timing starts in a new database.
renew_database() {
  PGOPTIONS="-c client_min_messages=warning" "${server_binaries:?}/dropdb" --if-exists isolation_regression
  "${server_binaries:?}/createdb" --maintenance-db=postgres isolation_regression
  export PGDATABASE=isolation_regression
  # Otherwise the command that is timed may have to write out the pages of that database.
  "${server_binaries:?}/psql" -Xqc checkpoint
}

# Prints the median seconds of a command.
median() {
  local start end i
  for ((i = 0; i < repeats; i++)); do
    renew_database
    start=${EPOCHREALTIME/,/.}
    "$@" >/dev/null
    end=${EPOCHREALTIME/,/.}
    awk -v a="$start" -v b="$end" 'BEGIN { printf "%.3f\n", b - a }'
  done | sort -n | sed -n "$(((repeats + 1) / 2))p"
}
