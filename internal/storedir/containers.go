package storedir

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"slices"

	"hdedup/hdfsio"
	"hdedup/internal/container"
	"hdedup/internal/forward"
)

// shardDigits spreads containers over 256 directories: HDFS allows a million
// entries in one, which is 64 TiB of containers.
const shardDigits = 2

func (d *Dir) containerPath(id container.ID) string {
	name := id.String()
	return d.path(containersDir, name[:shardDigits], name)
}

// OpenContainer opens a container. One that is missing counts as damage.
func (d *Dir) OpenContainer(ctx context.Context, id container.ID) (hdfsio.File, error) {
	return d.open(ctx, d.containerPath(id), container.MissingError{ID: id})
}

// Containers yields every published container, in no order. It yields just what
// OpenContainer would find: a copy that somebody has set aside is not in the store.
func (d *Dir) Containers(ctx context.Context) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		for shard, err := range d.FS.List(ctx, d.path(containersDir)) {
			if errors.Is(err, fs.ErrNotExist) || err == nil && (len(shard.Name) != shardDigits || shard.Mode.IsRegular()) {
				continue
			} else if err != nil {
				yield(File{}, err)
				return
			}
			for file, err := range d.list(ctx, d.path(containersDir, shard.Name)) {
				if err == nil && file.ID.String()[:shardDigits] != shard.Name {
					continue
				} else if !yield(file, err) || err != nil {
					return
				}
			}
		}
	}
}

// ContainerSizes lists every published container.
func (d *Dir) ContainerSizes(ctx context.Context) (map[container.ID]int64, error) {
	sizes := map[container.ID]int64{}
	for file, err := range d.Containers(ctx) {
		if err != nil {
			return nil, fmt.Errorf("list the containers: %w", err)
		}
		sizes[file.ID] = file.Size
	}
	return sizes, nil
}

// HasContainer reports whether a container is there.
func (d *Dir) HasContainer(ctx context.Context, id container.ID) (bool, error) {
	_, err := d.FS.Stat(ctx, d.containerPath(id))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// MarkDamaged keeps later ingests from deduplicating against a container, so that
// they store its chunks again. The mark is an empty file.
func (d *Dir) MarkDamaged(ctx context.Context, id container.ID) error {
	if err := d.FS.Mkdir(ctx, d.path(damagedDir)); err != nil {
		return err
	}
	file, err := d.FS.Create(ctx, d.path(damagedDir, id.String()))
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Finish()
}

// Damaged lists the containers that are marked as damaged.
func (d *Dir) Damaged(ctx context.Context) ([]container.ID, error) { return d.ids(ctx, damagedDir) }

// ForwardFiles lists the forwarding files.
func (d *Dir) ForwardFiles(ctx context.Context) ([]container.ID, error) {
	return d.ids(ctx, forwardsDir)
}

// OpenForward opens a forwarding file.
func (d *Dir) OpenForward(ctx context.Context, id container.ID) (hdfsio.File, error) {
	return d.openPlain(ctx, d.path(forwardsDir, id.String()))
}

func (d *Dir) ids(ctx context.Context, dir string) (ids []container.ID, err error) {
	for file, err := range d.list(ctx, d.path(dir)) {
		if err != nil {
			return nil, err
		}
		ids = append(ids, file.ID)
	}
	slices.SortFunc(ids, container.ID.Compare)
	return ids, nil
}

// Unusable returns the containers that a job which has begun must not refer to:
// those that are damaged, condemned or forwarded.
func (d *Dir) Unusable(ctx context.Context) (map[container.ID]bool, error) {
	ids, err := d.Damaged(ctx)
	if err != nil {
		return nil, err
	}
	sentences, err := d.Sentences(ctx)
	if err != nil {
		return nil, err
	}
	for _, s := range sentences {
		if ids = append(ids, s.Containers...); s.All {
			return nil, errors.New("gc is freeing room on a full disk, or was stopped while it did: wait for it, or run `hdedup gc`")
		}
	}
	forwards, err := new(forward.Table).Refresh(ctx, d)
	if err != nil {
		return nil, err
	}
	unusable := map[container.ID]bool{}
	for _, id := range append(ids, forwards.Sources()...) {
		unusable[id] = true
	}
	return unusable, nil
}
