#!/usr/bin/env bash
# Measures ingest, verify --read-data, restore and gc at a base size and at ten times that.
#
# usage: bench/scale.sh [CASE...]     By default all four, whose large sizes are:
#   tree       13 GB of text in 100,000 files
#   files      a million files of 3 kB on average, in a tree
#   directory  the same, in one directory
#   file       one file of 20 GB of text
#
#   RUNS    runs at the base size, of which the median counts (3); the large size runs once
#   SHRINK  divides all sizes, for a quick try (1)
#   TMPDIR  where it works: 30 GB for file, 21 for tree, and 16 for the others. On a disk that is
#           mounted with discard, deleting the small files can take longer than all the rest.
#
# The page cache must not favour the base size. So every step finds its input in the cache,
# but for the one file, which would not fit: there none does. A restore's time includes a sync.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"

shrink=${SHRINK:-1} runs=${RUNS:-3}
declare -A base_bytes=([tree]=1300000000 [files]=300000000 [directory]=300000000 [file]=2000000000)
declare -A base_files=([tree]=10000 [files]=100000 [directory]=100000 [file]=0)
(($# > 0)) || set -- tree files directory file
for shape; do [ -v "base_bytes[$shape]" ] || fail "no case is called $shape: choose tree, files, directory or file"; done
helper generate

# describe SHAPE FACTOR sets bytes, files, and the generator's flags.
describe() {
	bytes=$((base_bytes[$1] * $2 / shrink)) files=$((base_files[$1] * $2 / shrink))
	set=(-bytes "$bytes" -files $((files > 0 ? files : 1)))
	[ "$1" != directory ] || set+=(-flat)
}

# step LABEL INPUT COMMAND...
step() {
	if [ "$shape" = file ]; then
		sync # only clean pages can be dropped
		find "$2" -type f -exec dd if={} iflag=nocache count=0 status=none \;
	else
		warm "$2"
	fi
	measure "$1" "${@:3}"
}

# free_room does not bother with small files, which hold little and take long.
free_room() {
	((files * 16000 > bytes)) || empty "$1"
}

# ingest_remainder makes a snapshot without the first half of the data, and without three tenths
# of the rest. Once it is the only one, gc has containers to delete, and others to compact.
ingest_remainder() {
	local file offset step=$((bytes / 1000))
	if [ "$shape" = file ]; then
		file=$(echo "$1"/*)
		fallocate --punch-hole --length $((bytes / 2)) "$file"
		for ((offset = bytes / 2; offset < bytes; offset += step)); do
			fallocate --punch-hole --offset $offset --length $((step * 3 / 10)) "$file"
		done
		hdedup ingest "$1" --quiet
	else
		hdedup ingest "$1" --quiet --exclude '[0-4]-*' --exclude '*[0-2].dat'
	fi >/dev/null
}

run() { # FACTOR DIRECTORY
	local label=$shape/$1 source=$2/source restored=$2/restored first
	export HDEDUP_STORE=$2/store
	describe "$shape" "$1"
	generate write "${set[@]}" "$source"
	step "$label/ingest" "$source" hdedup ingest "$source" --json
	first=$(grep -o '"snapshot":"[0-9a-f]*' "$work/out" | cut -d'"' -f4)
	record "$label/input" "$(field logical_bytes)" "$(field files)"
	step "$label/verify" "$HDEDUP_STORE" hdedup verify --read-data
	ingest_remainder "$source"
	free_room "$source"

	# shellcheck disable=SC2016 # the inner shell expands them
	step "$label/restore" "$HDEDUP_STORE" sh -c 'hdedup restore "$0" --target "$1" && sync' "$first" "$restored"
	generate check "${set[@]}" "$restored"
	free_room "$restored"

	hdedup forget "$first" --quiet >/dev/null
	step "$label/gc" "$HDEDUP_STORE" hdedup gc --json
	(($(field compact_containers) > 0)) || fail "$label: gc had nothing to compact"
	record "$label/plan" "$(field dead_containers)" "$(field compact_containers)" "$(field copy_bytes)"
	hdedup verify --read-data --quiet >/dev/null
	rm -r "$HDEDUP_STORE"
}

report() {
	local action factor base large
	printf '\n| %s | Time | At ten times | Ratio | Peak memory | At ten times | Ratio |\n|---|---|---|---|---|---|---|\n' "$shape"
	for action in ingest restore verify gc; do
		base=$(median "$shape/1/$action") large=$(median "$shape/10/$action")
		calc "| $action | %.2f s | %.2f s | %.1f " "$base, $large, $large / $base"
		base=$(median "$shape/1/$action" 3) large=$(median "$shape/10/$action" 3)
		calc "| %.0f MiB | %.0f MiB | %.2f |\n" "$base / 1024, $large / 1024, $large / $base"
	done
	echo
	for factor in 1 10; do
		calc "Input of %.2f GB in %d files: " "$(median "$shape/$factor/input") / 1e9, $(median "$shape/$factor/input" 3)"
		calc "gc deleted %d containers, and compacted %d by copying %.0f MB.\n" \
			"$(median "$shape/$factor/plan"), $(median "$shape/$factor/plan" 3), $(median "$shape/$factor/plan" 4) / 1e6"
	done
}

for shape; do
	describe "$shape" 10
	# The store takes up to half as much again. Small files stay to the end, in both copies and in whole blocks.
	need_room $((bytes * 3 / 2 + files * (8000 + runs * 1200)))
	if [ "$shape" != file ] && (($(awk '/^MemAvailable/ { print $2 }' /proc/meminfo) * 1024 < bytes * 4 / 3 + files * 4000)); then
		echo "warning: $shape does not fit in the page cache, which tells against the large size" >&2
	fi
	for number in $(seq "$runs"); do
		echo "$shape: the base size, run $number (from $SECONDS s)" >&2
		run 1 "$work/$shape/$number"
	done
	echo "$shape: ten times the size (from $SECONDS s)" >&2
	run 10 "$work/$shape/large"
	report
	remove "$work/$shape"
done
printf '\nMedians of %d at the base size. %s\n' "$runs" "$(machine)"
