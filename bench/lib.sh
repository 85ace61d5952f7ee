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

# measure LABEL COMMAND... adds "LABEL seconds peak-KiB CPU-seconds bytes-read" to $work/times,
# with the command's output in $work/out. What earlier commands wrote is on disk before it starts.
measure() {
	local label=$1 before after
	shift
	[ -x /usr/bin/time ] || fail "GNU time is missing: apt-get install time"
	sync
	read -r _ before </proc/self/io # a shell is charged with what its children have read
	/usr/bin/time -o "$work/time" -f "%e %M %U %S" "$@" >"$work/out" 2>"$work/err" || fail "$label: $(tail -5 "$work/err")"
	read -r _ after </proc/self/io
	record "$label" "$(awk '{ print $1, $2, $3 + $4 }' "$work/time")" $((after - before))
}

# record LABEL NUMBER... adds a line to $work/times, for median to find.
record() {
	echo "$*" >>"$work/times"
}

# stolen prints how much CPU time the hypervisor has given to others since this script
# began. More than a few percent makes the times unreliable.
cpu_at_start=$(head -1 /proc/stat 2>/dev/null || true)
stolen() {
	printf '%s\n%s\n' "$cpu_at_start" "$(head -1 /proc/stat)" |
		awk '{ sign = NR * 2 - 3; steal += sign * $9; for (i = 2; i <= 9; i++) all += sign * $i } END { printf "%.1f%%", 100 * steal / all }'
}

# machine prints what the figures depend on.
machine() {
	echo "$(nproc) cores of $(sed -n 's/^model name.*: //p' /proc/cpuinfo | head -1)," \
		"$(awk '/^MemTotal/ { printf "%.0f", $2 / 2^20 }' /proc/meminfo) GiB, $(df --output=fstype "$work" | tail -1);" \
		"the hypervisor took $(stolen) of the CPU time."
}

# median LABEL [COLUMN] of what measure has recorded: seconds, or the given column.
median() {
	awk -v label="$1" -v column="${2:-2}" '$1 == label { print $column }' "$work/times" | sort -g |
		awk '{ v[NR] = $1 } END { printf "%.15g\n", (v[int((NR + 1) / 2)] + v[int(NR / 2) + 1]) / 2 }'
}

# peak LABEL... prints the most KiB that any of their runs took.
peak() {
	awk -v labels=" $* " 'index(labels, " " $1 " ") && $3 > most { most = $3 } END { print most + 0 }' "$work/times"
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

# size_of prints the bytes of all files in a directory. du would add 4 KiB for each
# directory, which tells against a store that makes hundreds of them.
size_of() {
	find "$1" -type f -printf '%s\n' | awk '{ sum += $1 } END { printf "%.0f\n", sum }'
}

# need_room fails unless that many bytes are free for $work.
need_room() {
	(($(df --output=avail -B1 "$work" | tail -1) >= $1)) ||
		fail "this needs $(calc %.1f "$1 / 1e9") GB free in ${work%/*}; set TMPDIR to choose another place"
}

# empty frees the room of a tree's files, and leaves their names. Deleting them would slow
# the next restore, since ext4 without a journal steps over each inode that it freed lately.
# Many run at once, because on a disk that discards each one waits for the device.
empty() {
	find "$@" -type f -perm -u+w -print0 | xargs -0 -r -n 2000 -P 16 truncate -s 0
}

# remove is rm -rf, on many files at once.
remove() {
	find "$@" -type f -print0 | xargs -0 -r -n 2000 -P 16 rm -f
	rm -rf "$@"
}

# helper NAME builds the Go program in bench/NAME, and puts it on PATH.
helper() {
	[ -x "$work/bin/$1" ] || CGO_ENABLED=0 go build -C "$root" -o "$work/bin/$1" "./bench/$1"
	PATH=$work/bin:$PATH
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
