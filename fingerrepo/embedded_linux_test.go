package fingerrepo_test

import (
	"errors"
	"runtime/pprof"
	"strings"
	"syscall"
	"testing"

	"hdedup/fingerrepo"
)

func TestFailedOpenLeavesNothingToStartACompaction(t *testing.T) {
	dir := t.TempDir()
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit); err != nil {
		t.Fatal(err)
	}
	// Room for the manifest, but not for the options, which Pebble writes last.
	if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 512, Max: limit.Max}); err != nil {
		t.Fatal(err)
	}
	_, err := fingerrepo.OpenEmbedded(dir, false)
	if undone := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit); undone != nil || !errors.Is(err, syscall.EFBIG) {
		t.Fatalf("got %v and %v", err, undone)
	}
	var stacks strings.Builder
	if err := pprof.Lookup("goroutine").WriteTo(&stacks, 2); err != nil || strings.Contains(stacks.String(), "ConcurrencyLimitScheduler") {
		t.Errorf("%v: %s", err, &stacks)
	}
}
