#!/usr/bin/env bash
# Measures hdedup on the testbed beside Hadoop's own tools and restic, once each, in and out.
#   FILES  how many small files (9000); hdfs dfs takes most of the time, in proportion
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"
source "$root/bench/corpus.sh"
source "$root/bench/tools.sh"

testbed=$root/docker/testbed.sh
eval "$("$testbed" env)"
name=bench_$(date +%s)
top=$HDEDUP_TEST_HDFS/$name
files=${FILES:-9000}
series trees

new_store() {
	export HDEDUP_STORE=$top/$1
	hdedup init --hbase "$HDEDUP_TEST_HBASE" --table "${name}_$1" >/dev/null
}

# row TEXT LABEL [PATH] prints a time, with the room of what was written to or read from.
declare -A room=([none]='|')
row() {
	local path=${3:-none}
	[ -n "${room[$path]:-}" ] || room[$path]=$("$testbed" hdfs -count "$path" | awk '{ printf "%d | %.0f MB", $1 + $2, $3 / 1e6 }')
	printf '| %s | %.1f s | %s |\n' "$1" "$(median "$2")" "${room[$path]}"
}

# fetch TEXT LABEL PATH ORIGINAL COMMAND... measures a command whose last argument is to be a
# new local directory, and compares that with the original.
fetch() {
	measure "$2" "${@:5}" "$work/$2"
	same "$4" "$work/$2"
	empty "$work/$2"
	row "$1" "$2" "$3"
}

# The first files of a Linux tree, by name.
small=$work/small
mkdir "$small"
(cd "${versions[0]}" && find . -type f | LC_ALL=C sort | sed -n "1,${files}p" | tar -c -T -) | tar -x -C "$small"
echo "$files small files of $(calc %.0f "$(size_of "$small") / 1e6") MB, and the tree ${versions[0]##*/}"

echo "warming the servers up" >&2
new_store warmup
hdedup ingest "${versions[1]}" --quiet >/dev/null
hdedup verify --read-data --quiet >/dev/null

echo "| Work | Time | Files and directories on HDFS | Their size, one replica |"
echo "|---|---|---|---|"
measure put "$testbed" hdfs -put -d -t 8 "$small" "$top/small"
row "Small files, local to HDFS: hdfs dfs -put -d -t 8" put "$top/small"
new_store local
measure local hdedup ingest "$small"
row "Small files, local to HDFS: hdedup ingest" local "$HDEDUP_STORE"

measure har "$testbed" java hdfs org.apache.hadoop.tools.HadoopArchives -archiveName small.har -p "$top/small" "$top"
row "Small files, within HDFS: hadoop archive" har "$top/small.har"
new_store remote
measure remote hdedup ingest "$top/small"
row "Small files, within HDFS: hdedup ingest" remote "$HDEDUP_STORE"

fetch "Small files, HDFS to local: hdfs dfs -get -t 8" get "$top/small" "$small" "$testbed" hdfs -get -t 8 "$top/small"
fetch "Small files, HDFS to local: the same from the archive" unhar "$top/small.har" "$small" \
	"$testbed" hdfs -get -t 8 "har://hdfs-${top#hdfs://}/small.har"
fetch "Small files, HDFS to local: hdedup restore" back "$HDEDUP_STORE" "$small" hdedup restore latest --target

warm "${versions[0]}"
if command -v restic >/dev/null; then
	(use "$work/restic" && cd "${versions[0]}" && init_with restic && ingest_with restic restic)
	row "Linux tree: restic, to the local disk" restic
fi
new_store linux
measure linux hdedup ingest "${versions[0]}"
row "Linux tree: hdedup ingest" linux "$HDEDUP_STORE"
measure again hdedup ingest "${versions[0]}" --force --json
row "The same tree read again: $(field index_reads) rows asked for $(field chunks) chunks" again
fetch "Linux tree: hdedup restore, to the local disk" restore "$HDEDUP_STORE" "${versions[0]}" hdedup restore latest --target

"$testbed" hdfs -rm -r -skipTrash "$top" >/dev/null
echo
machine
echo "Hadoop's times include Java's start. The testbed has no native libhadoop, so -get runs chmod for each file."
