#!/usr/bin/env bash
# Measures what a tar and a SequenceFile of a tree add to a store that holds the tree, with
# archives cut at their members and cut plainly.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"
source "$root/bench/corpus.sh"

series tars
tar=${versions[0]}
series trees
# Symbolic links cannot be records, which is exit code 3.
hdedup aggregate "${versions[0]}" --target "$work/seq" --compression none --quiet >/dev/null 2>&1 || [ $? = 3 ]

export HDEDUP_STORE=$work/store
echo "| --archives | Archive | Its size | Adds |"
echo "|---|---|---|---|"
for way in members plain; do
	hdedup init --archives $way >/dev/null
	hdedup ingest "${versions[0]}" --quiet >/dev/null
	mv "$HDEDUP_STORE" "$work/tree-only"
	for archive in "$tar" "$work/seq"; do
		cp -a "$work/tree-only" "$HDEDUP_STORE"
		hdedup ingest "$archive" --quiet >/dev/null
		hdedup verify latest --against "$archive" --quiet >/dev/null
		size=$(size_of "$archive") added=$(($(size_of "$HDEDUP_STORE") - $(size_of "$work/tree-only")))
		calc "| $way | ${archive##*/} | %.0f MB | %.1f MB (%.2f%%) |\n" "$size / 1e6, $added / 1e6, 100 * $added / $size"
		rm -rf "$HDEDUP_STORE"
	done
	rm -rf "$work/tree-only"
done
