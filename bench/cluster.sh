#!/usr/bin/env bash
# Measures hdedup on the testbed beside Hadoop's own tools and restic, once each.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"
source "$root/bench/corpus.sh"

testbed=$root/docker/testbed.sh
eval "$("$testbed" env)"
name=bench_$(date +%s)
top=$HDEDUP_TEST_HDFS/$name
series trees

new_store() {
	export HDEDUP_STORE=$top/$1
	hdedup init --hbase "$HDEDUP_TEST_HBASE" --table "${name}_$1" >/dev/null
}

row() { # TEXT LABEL PATH
	printf '| %s | %.1f s | %s |\n' "$1" "$(median "$2")" \
		"$([ -z "${3:-}" ] || "$testbed" hdfs -count "$3" | awk '{ printf "%d objects, %.0f MB", $1 + $2, $3 / 1e6 }')"
}

# The first 9,000 files of a Linux tree, by name.
mkdir "$work/small"
(cd "${versions[0]}" && find . -type f | LC_ALL=C sort | sed -n 1,9000p | tar -c -T -) | tar -x -C "$work/small"
echo "9,000 files of $(calc %.0f "$(find "$work/small" -type f -exec cat {} + | wc -c) / 1e6") MB, and the tree ${versions[0]##*/}"

echo "warming the servers up" >&2
new_store warmup
hdedup ingest "${versions[1]}" --quiet >/dev/null

echo "| Work | Time | On HDFS, with one replica counted |"
echo "|---|---|---|"
measure put "$testbed" hdfs -put -d -t 8 "$work/small" "$top/small"
row "9,000 local files: hdfs dfs -put -d -t 8" put "$top/small"
new_store local
measure local hdedup ingest "$work/small"
row "9,000 local files: hdedup ingest" local "$HDEDUP_STORE"

measure har "$testbed" java hdfs org.apache.hadoop.tools.HadoopArchives -archiveName small.har -p "$top/small" "$top"
row "9,000 files on HDFS: hadoop archive" har "$top/small.har"
new_store remote
measure remote hdedup ingest "$top/small"
row "9,000 files on HDFS: hdedup ingest" remote "$HDEDUP_STORE"
hdedup verify --against "$work/small" 2>/dev/null >&2

warm "${versions[0]}"
if command -v restic >/dev/null; then
	export RESTIC_PASSWORD=bench RESTIC_REPOSITORY=$work/restic RESTIC_CACHE_DIR=$work/cache
	restic init --repository-version 2 >/dev/null
	measure restic restic backup --quiet "${versions[0]}"
	row "Linux tree: restic, to the local disk" restic
fi
new_store linux
measure linux hdedup ingest "${versions[0]}"
row "Linux tree: hdedup ingest" linux "$HDEDUP_STORE"
measure again hdedup ingest "${versions[0]}" --force --json
row "The same tree read again: $(field index_reads) rows asked for $(field chunks) chunks" again
measure restore hdedup restore latest --target "$work/restored"
row "Linux tree: hdedup restore, to the local disk" restore
same "${versions[0]}" "$work/restored"

"$testbed" hdfs -rm -r -skipTrash "$top" >/dev/null
echo "CPU time stolen by the hypervisor: $(stolen)"
