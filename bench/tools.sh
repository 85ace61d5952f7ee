# shellcheck shell=bash
# How hdedup and its peers are run: with default settings, but for zstd where that is not one.
# The commands for kopia follow its documentation, and HAVE NEVER BEEN RUN.

export RESTIC_PASSWORD=bench KOPIA_PASSWORD=bench BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes
export KOPIA_CHECK_FOR_UPDATES=false KOPIA_PERSIST_CREDENTIALS_ON_CONNECT=false

# use DIR puts any tool's store in DIR/store, and its caches, settings and logs in DIR/client.
use() {
	export HDEDUP_STORE=$1/store RESTIC_REPOSITORY=$1/store BORG_REPO=$1/store
	export RESTIC_CACHE_DIR=$1/client BORG_BASE_DIR=$1/client
	export KOPIA_CONFIG_PATH=$1/client/config KOPIA_CACHE_DIRECTORY=$1/client/cache KOPIA_LOG_DIR=$1/client/logs
	mkdir -p "$1/client"
}

version_of() { # TOOL
	case $1 in
	hdedup) hdedup version ;;
	restic) restic version | cut -d' ' -f1,2 ;;
	borg) borg --version ;;
	kopia) echo "kopia $(kopia --version | cut -d' ' -f1)" ;;
	esac
}

init_with() { # TOOL
	case $1 in
	hdedup) hdedup init ;;
	restic) restic init --repository-version 2 ;;
	borg) borg init --encryption none ;;
	kopia)
		kopia repository create filesystem --path "$HDEDUP_STORE" --no-check-for-updates &&
			kopia policy set --global --compression zstd
		;;
	esac >"$work/out" 2>&1 || fail "$1: $(tail -5 "$work/out")"
}

# ingest_with TOOL LABEL measures an ingest of the working directory, and sets newest to
# what restore_with needs to find it.
ingest_with() {
	newest=latest
	case $1 in
	hdedup) measure "$2" hdedup ingest . --name series --json ;;
	restic) measure "$2" restic backup --quiet . ;;
	borg)
		newest=${2##*/}
		measure "$2" borg create --compression zstd "::$newest" .
		;;
	kopia)
		measure "$2" kopia snapshot create . --json --no-progress
		newest=$(grep -o '"obj": *"[^"]*' "$work/out" | sed -n '1s/.*"//p') # of the root directory
		;;
	esac
}

# restore_with TOOL LABEL measures a restore of the last ingest into the working directory.
restore_with() {
	case $1 in
	hdedup) measure "$2" hdedup restore "$newest" --target . ;;
	restic) measure "$2" restic restore "$newest" --quiet --target . ;;
	borg) measure "$2" borg extract "::$newest" ;;
	kopia) measure "$2" kopia snapshot restore "$newest" "$PWD" --no-progress ;;
	esac
}
