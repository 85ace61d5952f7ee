package jobs

import (
	"context"
	"errors"
	"io"

	"hdedup/chunker"
	"hdedup/hdfsio"
)

var errChanged = errors.New("it kept changing while it was read")

// scan reads a unit, cuts it, and fingerprints and looks up its chunks. What fails
// for one file is left in its task.
func (in *ingest) scan(ctx context.Context, u *unit) error {
	u.buffer = in.buffers.get(u.bytes)
	room := u.data
	for i := range u.tasks {
		t := &u.tasks[i]
		if t.err == nil {
			size := t.span.To - t.span.From
			t.err, room = in.scanTask(ctx, u, t, room[:size+1]), room[size:]
		}
		if stopsJob(ctx, t.err) {
			return t.err
		} else if t.err != nil {
			t.stop.Store(true)
		}
	}
	return in.identify(ctx, u)
}

func (in *ingest) scanTask(ctx context.Context, u *unit, t *task, room []byte) (err error) {
	switch {
	case t.held != nil:
		in.cut(u, t, t.held)
		return nil
	case t.Volume == nil, t.step == follow:
		return nil
	case t.step == unchanged && !t.ChangeTime.IsZero(): // a new attribute would have moved the ctime
		return nil
	case t.step != readWhole && t.step != readRange && t.step != endLarge:
		t.Xattrs, err = t.Volume.Xattrs(ctx, t.At.Path)
		return err
	}
	opened, err := openTask(ctx, t)
	if err != nil {
		return err
	}
	defer opened.Close()
	if t.step == endLarge { // where the holes are is known only if nothing has changed since
		_, err = readUnchanged(opened, &t.Info, t.Size, room)
		return err
	}
	if t.span.From > 0 && t.head.Load() == nil {
		head := make([]byte, chunker.HeadSize)
		if _, err := opened.ReadAt(head, 0); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		t.head.Store(&head)
	}
	data, err := readUnchanged(opened, &t.Info, t.span.From, room)
	if err == nil {
		in.cut(u, t, data)
	}
	return err
}

// openTask opens a task's file. The last task of a file also gives it its attributes.
func openTask(ctx context.Context, t *task) (opened hdfsio.File, err error) {
	if t.step == readRange {
		return t.Volume.Open(ctx, t.At.Path)
	}
	opened, t.Xattrs, err = hdfsio.OpenListed(ctx, t.Volume, t.At.Path, &t.Info)
	return opened, err
}

// readUnchanged reads len(room)-1 bytes, and fails unless the file is afterwards
// still the one that was planned. At the end of the file it asks for the one byte
// more, to catch a file that holds more than its size says.
func readUnchanged(opened hdfsio.File, planned *hdfsio.Info, offset int64, room []byte) ([]byte, error) {
	want := len(room) - 1
	if offset+int64(want) < planned.Size {
		room = room[:want]
	}
	n, err := opened.ReadAt(room, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var now hdfsio.Info
	if now, err = opened.Stat(); err == nil && (n != want || !now.SameVersion(planned)) {
		err = errChanged
	}
	return room[:want], err
}
