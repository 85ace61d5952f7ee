#!/usr/bin/env bash
# Sets what `hdedup analyze` predicts beside real stores, one for each candidate, and fails
# if a prediction is more than 5% off.
#
# usage: bench/analyze.sh [SERIES [FLAG...]]   By default headers; see corpus.sh. The flags go to analyze.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"
source "$root/bench/corpus.sh"

name=${1:-headers}
declare -F "build_$name" >/dev/null || fail "no series is called $name; bench/corpus.sh lists them"
series "$name"
warm "${versions[@]}"

measure analyze hdedup analyze --json "${@:2}" "${versions[@]}"
mapfile -t predicted < <(grep -o '"store_bytes":[0-9]*' "$work/out" | cut -d: -f2)
mapfile -t commands < <(grep -o '"command":"[^"]*' "$work/out" | cut -d'"' -f4)

ingest_all() {
	local version
	for version; do hdedup ingest "$version" --name "$name"; done
}
export -f ingest_all
export name HDEDUP_STORE=$work/store

printf '%12s %12s %8s  %s\n' predicted real error settings
missed=0
for i in "${!predicted[@]}"; do
	${commands[i]} >/dev/null
	measure "real$i" bash -ec 'ingest_all "$@"' - "${versions[@]}"
	real=$(du -sb "$HDEDUP_STORE" | cut -f1)
	printf '%12d %12d %8s  %s\n' "${predicted[i]}" "$real" "$(calc '%+.2f%%' "100 * (${predicted[i]} - $real) / $real")" "${commands[i]#hdedup init }"
	((predicted[i] * 100 <= real * 105 && predicted[i] * 100 >= real * 95)) || missed=$((missed + 1))
	rm -rf "$HDEDUP_STORE"
done
cost() { echo "$(median "$1") s, $(median "$1" 4) s of CPU, $(($(peak "$1") / 1024)) MiB"; }
echo "analyze: $(cost analyze). The first candidate's real ingests: $(cost real0)."
machine
((missed == 0)) || fail "$missed of ${#predicted[@]} predictions are more than 5% off"
