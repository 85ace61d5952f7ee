package hdfsio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Local returns the disks of this machine. It holds no resources.
func Local() Volume { return localVolume{} }

// localVolume has two implementations. Linux and macOS use raw descriptors,
// because os.File spends several system calls a file on a poller that regular
// files cannot use, and package os loses times beyond the year 2262. Windows
// uses package os.
type localVolume struct{}

func (localVolume) Close() error { return nil }

// localPage is how many names of a directory are in memory at once.
const localPage = 512

// drainNames visits the names in dir until visit returns false, which is never
// followed by an error. It closes dir.
func drainNames(ctx context.Context, dir *os.File, visit func(name string) bool) error {
	defer func() { _ = dir.Close() }()
	for ctx.Err() == nil {
		names, err := dir.Readdirnames(localPage)
		for _, name := range names {
			if !visit(name) {
				return nil
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

var (
	errLocalNotRegular = errors.New("not a regular file")
	errLocalSymlink    = errors.New("a symbolic link is in the way")
	errLocalDirectory  = fmt.Errorf("%w and is a directory", fs.ErrExist)
	errLocalHDFSXattr  = fmt.Errorf("%w: it has a meaning only on HDFS", errors.ErrUnsupported)
)

// localError names the operation and path of a failure. It passes nil through,
// and replaces the partial path that an inner call may have reported.
func localError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := err.(*fs.PathError); ok { //nolint:errorlint // Only the outermost layer is redundant.
		err = inner.Err
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

// localAttrFailures keeps the first attribute that could not be set, so that
// the others are still tried.
type localAttrFailures struct{ first error }

func (f *localAttrFailures) note(attr string, err error) {
	if err != nil && f.first == nil {
		f.first = &AttrError{Attr: attr, Err: err}
	}
}
