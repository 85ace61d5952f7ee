#!/usr/bin/env bash
# Ingests three Linux source trees with hdedup and with each peer on PATH, and restores
# the last. The tools take turns, RUNS times; it prints medians, and checks each restore.
set -euo pipefail
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/lib.sh"
source "$root/bench/corpus.sh"

export RESTIC_PASSWORD=bench BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes

# Each tool ingests ".", restores into ".", and keeps its caches outside its store.
use() {
	export HDEDUP_STORE=$1/store RESTIC_REPOSITORY=$1/store BORG_REPO=$1/store RESTIC_CACHE_DIR=$1/cache BORG_BASE_DIR=$1/cache
}

command_of() {
	case $1-$2 in
	hdedup-init) echo hdedup init ;;
	hdedup-ingest) echo hdedup ingest . --name linux ;;
	hdedup-restore) echo hdedup restore latest --target . ;;
	restic-init) echo restic init --repository-version 2 ;;
	restic-ingest) echo restic backup --quiet . ;;
	restic-restore) echo restic restore latest --target . ;;
	borg-init) echo borg init --encryption none ;;
	borg-ingest) echo borg create --compression zstd "::v$3" . ;;
	borg-restore) echo borg extract ::v2 ;;
	esac
}

step() { # TOOL ACTION LABEL DIRECTORY [VERSION]
	# shellcheck disable=SC2046 # the command is meant to be split into words
	(cd "$4" && measure "$1/$3" $(command_of "$1" "$2" "${5:-}"))
}

tools=(hdedup)
for peer in restic borg; do
	if command -v $peer >/dev/null; then tools+=("$peer"); else echo "$peer is not installed (apt-get install restic borgbackup)" >&2; fi
done
series trees

for run in $(seq "${RUNS:-3}"); do
	for tool in "${tools[@]}"; do
		echo "run $run: $tool" >&2
		dir=$work/$tool-$run
		mkdir -p "$dir/restored" && use "$dir"
		step "$tool" init init "$dir"
		for version in 0 1 2; do
			warm "${versions[version]}"
			step "$tool" ingest "v$version" "${versions[version]}" $version
		done
		echo "$tool/bytes $(du -sb "$dir/store" | cut -f1)" >>"$work/times"
		step "$tool" restore restore "$dir/restored"
		same "${versions[2]}" "$dir/restored"
		rm -rf "$dir"
	done
done

echo "Trees: ${versions[*]##*/}. $(nproc) cores of $(sed -n 's/^model name.*: //p' /proc/cpuinfo | head -1), $(stolen) stolen. restic also encrypts."
echo "| Tool | First tree | Second | Third | Restore | Whole store | Peak memory, ingest | restore |"
echo "|---|---|---|---|---|---|---|---|"
for tool in "${tools[@]}"; do
	peak() { awk -v pattern="^$tool/$1" '$1 ~ pattern && $3 > most { most = $3 } END { printf "%.0f MiB", most / 1024 }' "$work/times"; }
	printf '| %s | %.1f s | %.1f s | %.1f s | %.1f s | %s MB | %s | %s |\n' "$tool" "$(median "$tool/v0")" "$(median "$tool/v1")" \
		"$(median "$tool/v2")" "$(median "$tool/restore")" "$(calc %.0f "$(median "$tool/bytes") / 1e6")" "$(peak v)" "$(peak restore)"
done
