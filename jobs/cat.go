package jobs

import (
	"context"
	"fmt"
	"io"
	"math"
)

// CatOptions say which bytes to read.
type CatOptions struct {
	Ref    string // SNAPSHOT:PATH
	Offset int64
	Length *int64 // the most to write; nil for all that follows
}

// Cat writes a file's bytes to w. It stops before the first that is damaged.
func Cat(ctx context.Context, env Env, opts CatOptions, w io.Writer) error {
	if opts.Offset < 0 || opts.Length != nil && *opts.Length < 0 {
		return usagef("the offset and the length must not be negative")
	}
	s, err := env.open(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	selection, err := s.Select(ctx, opts.Ref, true)
	if err != nil {
		return err
	}
	e := selection.Top
	if !e.Mode.IsRegular() {
		return fmt.Errorf("%q is not a regular file: give SNAPSHOT:PATH, as `hdedup ls` shows it", e.Path)
	}
	end := int64(math.MaxInt64)
	if opts.Length != nil {
		end = opts.Offset + min(*opts.Length, end-opts.Offset)
	}
	type none struct{}
	err = stream[none]{
		reader:  s.Reader,
		workers: env.workers(),
		inOrder: func(ctx context.Context, p *part[none]) error {
			if p.damage != nil {
				return fmt.Errorf("%q is damaged: %w", e.Path, p.damage)
			}
			return writePieces(ctx, w, p.pieces)
		},
	}.run(ctx, func(f *feed[none]) error { return f.add(none{}, e, opts.Offset, end) })
	return unlessForgotten(ctx, s, selection.Snapshot, err)
}
