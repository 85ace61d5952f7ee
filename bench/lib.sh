# shellcheck shell=bash
# What the demos and benchmarks share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
export PATH=$root/bin:$PATH

work=$(mktemp -d "${TMPDIR:-/tmp}/hdedup-bench.XXXXXX")
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT

fail() {
	echo "$0: $*" >&2
	exit 1
}

# show prints a command and runs it.
show() {
	printf '\n$ %s\n' "${*//$work\//}"
	"$@"
}

# same fails unless two trees have the same names, links and bytes.
same() {
	diff -r --no-dereference "$1" "$2" >&2 || fail "$2 differs from $1"
}

# measure LABEL COMMAND... adds "LABEL seconds peak-KiB" to $work/times, with the
# command's output in $work/out. What earlier commands wrote is on disk before it starts.
measure() {
	local label=$1
	shift
	[ -x /usr/bin/time ] || fail "GNU time is missing: apt-get install time"
	sync
	/usr/bin/time -a -o "$work/times" -f "$label %e %M" "$@" >"$work/out" 2>"$work/err" || fail "$label: $(tail -5 "$work/err")"
}

# stolen prints how much CPU time the hypervisor has given to others since this script
# began. More than a few percent makes the times unreliable.
cpu_at_start=$(head -1 /proc/stat 2>/dev/null || true)
stolen() {
	printf '%s\n%s\n' "$cpu_at_start" "$(head -1 /proc/stat)" |
		awk '{ sign = NR * 2 - 3; steal += sign * $9; for (i = 2; i <= 9; i++) all += sign * $i } END { printf "%.1f%%", 100 * steal / all }'
}

# median LABEL [COLUMN] of what measure has recorded: seconds, or column 3 for KiB.
median() {
	awk -v label="$1" -v column="${2:-2}" '$1 == label { print $column }' "$work/times" | sort -g |
		awk '{ v[NR] = $1 } END { print (v[int((NR + 1) / 2)] + v[int(NR / 2) + 1]) / 2 }'
}

# field NAME of the JSON that the last measured command printed.
field() {
	grep -o "\"$1\":[0-9.]*" "$work/out" | tail -1 | cut -d: -f2
}

calc() {
	awk "BEGIN { printf \"$1\", $2 }"
}

# warm reads trees into the page cache, so that no tool pays for the disk and another not.
warm() {
	find "$@" -type f -exec cat {} + >/dev/null
}

# sample_versions makes $work/monday from Go's own sources, and $work/tuesday from that
# with a line added to every tenth file, a directory renamed and one added.
sample_versions() {
	local go
	go=$(go env GOROOT)/src
	mkdir "$work/monday"
	cp -RL "$go/go" "$go/net" "$go/runtime" "$go/syscall" "$work/monday"
	chmod -R u+w "$work/monday"
	cp -R "$work/monday" "$work/tuesday"
	find "$work/tuesday" -name '*.go' | sort | awk 'NR % 10 == 0' | while IFS= read -r file; do
		{ echo '// Reviewed on Tuesday.' && cat "$file"; } >"$work/edited" && cat "$work/edited" >"$file"
	done
	mv "$work/tuesday/net" "$work/tuesday/network"
	cp -RL "$go/strings" "$work/tuesday"
}
