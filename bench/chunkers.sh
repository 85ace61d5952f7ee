#!/usr/bin/env bash
# Ingests a series of versions into a real store for each chunker.
#
#   bench/chunkers.sh SERIES [FLAG...]
#
# The flags go to every `hdedup init`, as `--archives plain`. HDEDUP_BENCH_CHUNKERS may
# hold other settings to compare, one a line; the first is the base of the percentages.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/corpus.sh"

case ${1:-} in
headers | trees | shuffled | tars) series "$1" ;;
*) fail "give a series: headers, trees, shuffled or tars" ;;
esac
shift

# Plain CDC reaches any mean size by itself, so the larger ones are bimodal's real rivals.
chunkers=${HDEDUP_BENCH_CHUNKERS:-"cdc
cdc --chunk-size 16k
cdc --chunk-size 32k
cdc --chunk-size 64k
bimodal
bimodal --amalgamation k-var
bimodal-split"}

export HDEDUP_STORE=$work/store
echo "| Chunker | Mean stored chunk | Input / new chunks | Input / store | Store | Index reads |"
echo "|---|---|---|---|---|---|"
while read -ra chunker; do
	hdedup init --chunker "${chunker[@]}" "$@" >/dev/null
	logical=0 bytes=0 chunks=0 reads=0
	for version in "${versions[@]}"; do
		measure ingest hdedup ingest "$version" --name series --json
		logical=$((logical + $(field logical_bytes))) bytes=$((bytes + $(field new_bytes)))
		chunks=$((chunks + $(field new_chunks))) reads=$((reads + $(field index_reads)))
	done
	store=$(du -sb "$HDEDUP_STORE" | cut -f1)
	: "${base_bytes:=$bytes}" "${base_chunks:=$chunks}" "${base_store:=$store}"
	printf '| %s | %s | %s | %s | %s | %s |\n' "${chunker[*]}" \
		"$(calc '%d B (%.2fx)' "$bytes / $chunks, $bytes / $chunks / ($base_bytes / $base_chunks)")" \
		"$(calc '%.2f (%+.1f%%)' "$logical / $bytes, 100 * $base_bytes / $bytes - 100")" \
		"$(calc '%.2f (%+.1f%%)' "$logical / $store, 100 * $base_store / $store - 100")" \
		"$(calc '%.1f MB' "$store / 1e6")" "$reads"
	measure again hdedup ingest "${versions[-1]}" --name series --json --force --dry-run
	[ "$(field new_chunks)" = 0 ] || fail "${chunker[*]} would store the last version again"
	hdedup verify latest --against "${versions[-1]}" >/dev/null
	rm -rf "$HDEDUP_STORE"
done <<<"$chunkers"
