#!/bin/sh
# The walk so many times, as a test suite would make it: the tables are emptied and seeded again in between.
set -eu
cd "$(dirname "$0")"
./traffic.sh
for _ in $(seq 2 "$1"); do
  /usr/bin/python3 -B manage.py flush --no-input
  /usr/bin/python3 -B manage.py seed
  ./traffic.sh
done
