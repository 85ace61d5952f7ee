package main

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The benchmarks trust check to tell them of a wrong restore.
func TestCheckFindsEveryKindOfDifference(t *testing.T) {
	set := fileSet{bytes: 3 * blockSize, files: 3}
	for name, spoil := range map[string]func(path string, data []byte) error{
		"a changed byte": func(path string, data []byte) error { data[len(data)-1]++; return os.WriteFile(path, data, 0) },
		"a short file":   func(path string, data []byte) error { return os.WriteFile(path, data[:len(data)-1], 0) },
		"a long file":    func(path string, data []byte) error { return os.WriteFile(path, append(data, 0), 0) },
		"another name":   func(path string, _ []byte) error { return os.Rename(path, path+"x") },
		"one file more":  func(path string, _ []byte) error { return os.WriteFile(path+"x", nil, 0o666) },
	} {
		dir := t.TempDir()
		must(t, set.write(dir))
		must(t, set.check(dir))
		path := filepath.Join(dir, set.name(2))
		data, err := os.ReadFile(path)
		must(t, err)
		must(t, spoil(path, data))
		if set.check(dir) == nil {
			t.Errorf("%s went unnoticed", name)
		}
	}
}

func TestInsertKeepsAllOldBytes(t *testing.T) {
	old, c := make([]byte, 3*blockSize), content{random: true}
	c.fill(old, c.stream(0))
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, old, 0o666))
	must(t, insert(path, []edit{{7, []byte("middle")}, {int64(len(old)), []byte("end")}, {0, []byte("start")}}))
	got, err := os.ReadFile(path)
	must(t, err)
	if !bytes.Equal(got, slices.Concat([]byte("start"), old[:7], []byte("middle"), old[7:], []byte("end"))) {
		t.Error("the file is not the old one with three insertions")
	}
}
