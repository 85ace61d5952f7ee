#!/usr/bin/env bash
# Runs hdedup beside each of restic, borg and kopia that is on PATH. In its turn a tool ingests
# all versions of a series, ingests the last again unchanged, and restores it.
#
# usage: bench/peers.sh [SERIES...]   By default trees, tars, headers and random; see corpus.sh.
#   RUNS     turns of each tool, of which the median counts (3)
#   PEERS    which to look for ("restic borg kopia"); tools.sh has their commands
#   RESULTS  the directory for SERIES.tsv, which bench/plot draws (.cache/bench)
#
# Each version has a directory and inodes of its own, so no tool can skip a file by its
# attributes, and each is in the page cache. Only the unchanged ingest may skip files.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"
source "$root/bench/corpus.sh"
source "$root/bench/tools.sh"

runs=${RUNS:-3} results=${RESULTS:-$root/.cache/bench}
(($# > 0)) || set -- trees tars headers random
for name; do declare -F "build_$name" >/dev/null || fail "no series is called $name; bench/corpus.sh lists them"; done
tools=(hdedup)
for peer in ${PEERS-restic borg kopia}; do
	[[ $peer =~ ^(restic|borg|kopia)$ ]] || fail "no peer is called $peer: choose restic, borg or kopia"
	if command -v "$peer" >/dev/null; then tools+=("$peer"); else echo "$peer is not on PATH, and is left out" >&2; fi
done
mkdir -p "$results"
helper limit

# note_ingests LABEL records the mean time of a turn's later versions, and its peak memory.
note_ingests() {
	record "$1/later" "$(grep "^$1/v" "$work/times" | tail -n $((${#versions[@]} - 1)) |
		awk '{ sum += $2; if ($3 > most) most = $3 } END { print sum / NR, most }')"
}

turn() ( # TOOL DIRECTORY
	local label=$name/$1 i stored
	use "$2"
	init_with "$1"
	for i in "${!versions[@]}"; do
		cd "${versions[i]}"
		warm .
		ingest_with "$1" "$label/v$i"
	done
	note_ingests "$label"
	stored=$(size_of "$2/store")
	ingest_with "$1" "$label/unchanged"
	record "$label/store" "$stored" $(($(size_of "$2/store") - stored))
	[ "$1" != hdedup ] || record "$label/content" "$(field read_bytes)"

	mkdir "$2/restored" && cd "$2/restored"
	warm "$2/store"
	restore_with "$1" "$label/restore"
	same "${versions[-1]}" "$2/restored"
	empty "$2/restored" # before it is written out, which the next tool would wait for
	rm -rf "$2/store" "$2/client"
)

limit_turn() {
	warm "${versions[0]}"
	measure "$name/limit/first" limit "${versions[0]}"
	warm "${versions[-1]}"
	measure "$name/limit/later" limit -compression none "${versions[-1]}"
}

tabulate() {
	local tool at
	echo series tool first_s later_s restore_s store_bytes ingest_kib restore_kib unchanged_s unchanged_read unchanged_added
	for tool in "${tools[@]}"; do
		at=$name/$tool
		echo "$name $tool $(median "$at/v0") $(median "$at/later") $(median "$at/restore") $(median "$at/store")" \
			"$(peak "$at/v0" "$at/later" "$at/unchanged") $(peak "$at/restore")" \
			"$(median "$at/unchanged") $(median "$at/unchanged" 5) $(median "$at/store" 3)"
	done
	echo "$name limit $(median "$name/limit/first") $(median "$name/limit/later")"
}

for name; do
	series "$name"
	bytes=$(size_of "${versions[-1]}")
	need_room $((4 * bytes))
	for ((run = 0; run < runs; run++)); do
		for i in "${!tools[@]}"; do
			tool=${tools[(i + run) % ${#tools[@]}]} # another goes first each time
			echo "$name, run $((run + 1)): $tool (from $SECONDS s)" >&2
			turn "$tool" "$work/$name-$tool-$run"
		done
		limit_turn
	done
	tabulate | tr ' ' '\t' >"$results/$name.tsv"
	printf '\n%s: %d versions, %s to %s; the last has %s MB.\n\n' "$name" ${#versions[@]} "${versions[0]##*/}" "${versions[-1]##*/}" $((bytes / 1000000))
	awk -f "$root/bench/peers.awk" "$results/$name.tsv"
	printf '\nOf the unchanged version, hdedup read %s bytes of content.\n' "$(median "$name/hdedup/content")"
done

cat <<END

$(for tool in "${tools[@]}"; do version_of "$tool"; done)
$(machine)
Times are medians of $runs, and memory is the highest. restic and kopia also encrypt, and derive a key at each
start; hdedup and this borg do neither. A store is all its files, with hdedup's index and without the peers'
caches. "Read" counts every file, the program's own too. The limit only reads, cuts, hashes and compresses,
and for a later version does not compress. Every restore was compared with its source.
END
