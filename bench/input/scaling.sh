#!/usr/bin/env bash
# CPU time to read and check simulated events, at two sizes ten times apart.
set -euo pipefail
rbnsd=${RBNSD_BINARY:-$(dirname "$0")/../../build/rbnsd}
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

TIMEFORMAT='%U s user, %S s system'
for format in csv csv.gz jsonl; do
    for claims in 12000 120000; do
        "$rbnsd" simulate --claims "$claims" --out "$folder/events.$format"
        printf '%s, %s lines: ' "$format" "$(gzip --decompress --force <"$folder/events.$format" | wc -l)"
        time "$rbnsd" inspect "$folder/events.$format" >/dev/null
    done
done
