package jobs

import (
	"cmp"
	"context"
	"errors"
	"time"

	"hdedup/fingerrepo"
	"hdedup/hbase"
	"hdedup/internal/container"
	"hdedup/internal/lookup"
)

// indexPatience is the least that gc waits for an ingest to let go of the embedded
// FingerRepo: enough for a short one, or for the gap between two.
const indexPatience = 2 * time.Second

// withIndex holds the FingerRepo only while use runs, so that a local ingest does not
// wait for a whole gc. A table that is gone has no rows to look after, and is passed over.
func (st *steward) withIndex(ctx context.Context, use func(*index) error) error {
	patience := max(indexPatience, time.Until(st.waitUntil))
	x, err := openIndex(ctx, st.env, st.store, indexOptions{command: "gc", patience: patience, visit: true}, st.report)
	if err == nil {
		err = x.discardIfCorrupt(st.store.Dir, use(x))
		err = cmp.Or(err, x.close())
	}
	if errors.Is(err, hbase.ErrNoTable) || errors.Is(err, fingerrepo.ErrCorrupt) {
		st.report.noticef("run `hdedup repair` to rebuild the FingerRepo: %v", err)
		return nil
	}
	return err
}

// record points the rows of their chunks at containers.
func (st *steward) record(ctx context.Context, x *index, ids []container.ID) error {
	exact, err := lookup.New(st.store.Config.Lookup, x.table, st.store.Reader, nil)
	if err != nil {
		return needsNewer(err)
	}
	for _, id := range ids {
		table, err := st.store.Reader.WholeTable(ctx, id)
		if err == nil {
			err = exact.Record(ctx, id, table)
		}
		if err != nil {
			return err
		}
		st.report.advance(1, 0)
	}
	return nil
}

// dropStaleRows drops the rows of containers that are gone, or are among unusable.
func (st *steward) dropStaleRows(ctx context.Context, x *index, unusable map[container.ID]bool) error {
	// Each is asked for when its row is met: an ingest may publish one during the scan.
	known := map[container.ID]bool{}
	n, err := lookup.DropStale(ctx, x.table, func(id container.ID) (keep bool, err error) {
		if keep, ok := known[id]; ok || unusable[id] {
			return keep, nil
		}
		known[id], err = st.store.HasContainer(ctx, id)
		return known[id], err
	})
	st.swept.DroppedRows += n
	return err
}
