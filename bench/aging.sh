#!/usr/bin/env bash
# Ingests many versions with scattered edits, and restores the first and the newest in turn.
#
# usage: bench/aging.sh [tree] [file]
#   BYTES     the size of a version (500000000): files of 16 kB on average, or one file
#   VERSIONS  how many (50)
#   EDITS     places that each version changes, for each 100 MB (250, or one in 50 chunks):
#             half are overwrites and half insertions, of up to 256 bytes
#   RUNS      restores of each, of which it prints the median (3)
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"

bytes=${BYTES:-500000000} count=${VERSIONS:-50} runs=${RUNS:-3}
edits=$((${EDITS:-250} * bytes / 100000000))
declare -A files=([tree]=$((bytes / 16000)) [file]=1)
(($# > 0)) || set -- tree file
for shape; do [ -v "files[$shape]" ] || fail "no case is called $shape: choose tree or file"; done
need_room $((6 * bytes))
helper generate

age() { # SHAPE
	local dir=$work/$1 set=(-bytes "$bytes" -files "${files[$1]}") version run which
	export HDEDUP_STORE=$dir/store
	echo "$1: ingesting $count versions" >&2
	generate write "${set[@]}" "$dir/source"
	hdedup ingest "$dir/source" --name first --quiet >/dev/null
	for version in $(seq 2 "$count"); do
		generate edit -seed "$version" -overwrites $((edits / 2)) -insertions $((edits - edits / 2)) "$dir/source"
		hdedup ingest "$dir/source" --name newest --quiet >/dev/null
	done
	record "$1/store" "$(size_of "$HDEDUP_STORE")"
	warm "$HDEDUP_STORE"
	for run in $(seq "$runs"); do
		for which in first newest; do
			measure "$1/$which" hdedup restore $which --target "$dir/$which-$run"
			if [ $which = first ]; then generate check "${set[@]}" "$dir/first-$run"; else same "$dir/source" "$dir/newest-$run"; fi
			empty "$dir/$which-$run"
		done
	done
}

# compare SHAPE COLUMN FORMAT UNIT
compare() {
	local first newest
	first=$(median "$1/first" "$2") newest=$(median "$1/newest" "$2")
	calc " $3, $3 (%.2f×) |" "$first / $4, $newest / $4, $newest / $first"
}

for shape; do age "$shape"; done

echo "$count versions of $((bytes / 1000000)) MB, each with $edits edits; medians of $runs. $(machine)"
echo
echo "| Restore of the first, the newest | Time | CPU time | Read from the store | Peak memory | Whole store |"
echo "|---|---|---|---|---|---|"
for shape; do
	echo "| $shape |$(compare "$shape" 2 '%.2f s' 1)$(compare "$shape" 4 '%.2f s' 1)$(compare "$shape" 5 '%.0f MB' 1e6)$(
		compare "$shape" 3 '%.0f MiB' 1024) $(calc '%.0f MB' "$(median "$shape/store") / 1e6") |"
done
