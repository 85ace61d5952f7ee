# shellcheck shell=bash
# The series of versions that the benchmarks share, nearly all built from Debian's packages,
# and kept for the next run. Source it after lib.sh.

corpus=${HDEDUP_BENCH_CORPUS:-$root/.cache/corpus}

# series NAME sets versions to the directories of a series, oldest first.
#
#   tars      three releases of linux-source-6.1, each as one uncompressed tar
#   trees     the same, unpacked
#   shuffled  the same, with all directories side by side, in a new order in each release
#   headers   up to nine releases of linux-headers-6.1.0-*-common
#   random    one file of 1 GiB of seeded random bytes, and two later versions, each with
#             50 overwrites and 50 insertions of up to 64 KiB
series() {
	if [ ! -d "$corpus/$1" ]; then
		local draft=$corpus/$1.draft
		echo "building the series $1 in $corpus" >&2
		rm -rf "$draft" && mkdir -p "$draft"
		"build_$1" "$draft" >&2
		mv "$draft" "$corpus/$1"
	fi
	mapfile -t versions < <(find "$corpus/$1" -mindepth 1 -maxdepth 1 | sort -V)
}

# package NAME[=VERSION] writes the files of a package to stdout, as a tar.
package() {
	(cd "$work" && apt-get download "$1") >&2
	dpkg-deb --fsys-tarfile "$work"/*.deb
	rm "$work"/*.deb
}

build_tars() {
	local release releases
	mapfile -t releases < <(apt-cache madison linux-source-6.1 | awk '{ print $3 }' | sort -uV | head -3)
	[ ${#releases[@]} -eq 3 ] || fail "apt offers fewer than three releases of linux-source-6.1; run apt-get update on Debian 12"
	for release in "${releases[@]}"; do
		mkdir "$1/$release"
		package "linux-source-6.1=$release" | tar -xO ./usr/src/linux-source-6.1.tar.xz | xz -dT0 >"$1/$release/linux-source-6.1.tar"
	done
}

build_trees() {
	local version
	series tars
	for version in "${versions[@]}"; do
		mkdir "$1/${version##*/}"
		tar -xf "$version"/*.tar -C "$1/${version##*/}" --strip-components=1
	done
}

build_shuffled() {
	local version seed=0 directory number
	series trees
	for version in "${versions[@]}"; do
		cp -a "$version" "$1/tree" && mkdir "$1/${version##*/}"
		# Children come before their parents. The generator is spelt out so that every awk gives the same order.
		find "$1/tree" -type d | LC_ALL=C sort -r |
			awk -v x=$((++seed * 7919)) '{ x = x * 48271 % 2147483647; printf "%010d %s\n", x, $0 }' |
			while read -r number directory; do mv "$directory" "$1/${version##*/}/$number"; done
	done
}

build_headers() {
	local name names
	mapfile -t names < <(apt-cache pkgnames linux-headers-6.1.0- | grep -e '-common$' | sort -V | head -9)
	[ ${#names[@]} -ge 3 ] || fail "apt offers fewer than three releases of linux-headers-6.1.0-*-common; run apt-get update on Debian 12"
	for name in "${names[@]}"; do
		mkdir "$1/$name"
		package "$name" | tar -x -C "$1/$name" --strip-components=4 "./usr/src/$name"
	done
}

build_random() {
	local version
	helper generate
	generate write -random -bytes $((1 << 30)) "$1/1"
	for version in 2 3; do
		cp -R "$1/$((version - 1))" "$1/$version"
		generate edit -random -seed $version -overwrites 50 -insertions 50 -longest 65536 "$1/$version"
	done
}
