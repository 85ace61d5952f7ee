#!/usr/bin/env bash
# Compares the lookups on series of real versions: in real stores, and then with little
# memory beside LRU and Sparse Indexing. It counts bytes and rows, and times nothing.
#
#   bench/lookups.sh [SERIES...]    the default is headers trees shuffled tars
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"
source "$root/bench/corpus.sh"

[ $# -gt 0 ] || set -- headers trees shuffled tars
go build -C "$root" -o "$work/lookups" ./bench/lookups
for name in "$@"; do
	series "$name"
	printf '\n%s, %d versions\n\n' "$name" ${#versions[@]}
	"$work/lookups" "$work" "${versions[@]}"
done
