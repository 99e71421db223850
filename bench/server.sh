# shellcheck shell=bash
# A private PostgreSQL on a Unix socket, for the benchmark. Source it.

server_folder=

# Runs a command as a user that PostgreSQL accepts.
as_server_user() {
  if [[ $EUID -eq 0 ]]; then
    (cd / && runuser -u postgres -- "$@")
  else
    "$@"
  fi
}

# start_server BINARIES [SETTING...]: starts it and points the PG* variables at it.
start_server() {
  server_binaries=$1
  shift
  server_folder=$(mktemp -d)
  if [[ $EUID -eq 0 ]]; then chown postgres "$server_folder"; fi
  as_server_user "$server_binaries/initdb" -D "$server_folder/data" -U postgres -A trust -E UTF8 --locale=C -N >/dev/null
  printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$server_folder'" "port = 5432" "fsync = off" \
    "full_page_writes = off" "$@" >>"$server_folder/data/postgresql.conf"
  as_server_user "$server_binaries/pg_ctl" -D "$server_folder/data" -l "$server_folder/log" -w start >/dev/null
  unset PGHOSTADDR PGSERVICE PGOPTIONS
  export PGHOST=$server_folder PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
}

stop_server() {
  [[ -n $server_folder ]] || return 0
  as_server_user "$server_binaries/pg_ctl" -D "$server_folder/data" -m immediate stop >/dev/null || true
  rm -rf "$server_folder"
  server_folder=
}
