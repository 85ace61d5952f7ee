// Package lookup decides which chunks are duplicates, with a FingerRepo table.
//
// The exact lookup keeps a row for each chunk. The sampled ones, SiLo and Zero-Chunk,
// keep rows for a few, which lead to the chunks that were ingested around them. In all
// three a row only suggests a place, and the container's own table confirms it.
package lookup

import (
	"context"
	"fmt"
	"strings"

	"hdedup/fingerrepo"
	"hdedup/internal/container"
	"hdedup/internal/manifest"
)

// The lookups, as a store's config names them.
const (
	Exact = "exact"
)

// Names lists the lookups, the default first.
var Names = []string{Exact}

// Lookup finds stored chunks by fingerprint, for one job. It is safe for concurrent use.
//
// A job calls Find for each batch of neighbouring chunks, in any order. Then, in the order
// of the stream, it calls Recall, stores what is still not found, and calls Note. It
// ends with Flush.
type Lookup interface {
	// Find fills in those places, one for each fingerprint, that are not yet Found
	// and that it knows. A snapshot may refer to every place that it gives.
	Find(ctx context.Context, fingerprints []container.Fingerprint, places []container.Place) error

	// Sampled reports whether it finds a chunk only in the company of its neighbours. If
	// so, Find and Note may be given a place with a zero fingerprint, and fill that in.
	// If not, Recall, Note, Flush and Tidy do nothing.
	Sampled() bool

	// Recall is Find from memory alone. It knows what the batches before have brought
	// in, which a Find that ran beside them may not have.
	Recall(ctx context.Context, fingerprints []container.Fingerprint, places []container.Place) error

	// Note takes a batch with the places of all its chunks, new or not. follows says
	// that it goes on where the last one ended.
	Note(ctx context.Context, fingerprints []container.Fingerprint, places []container.Place, follows bool) error

	// Flush writes what has been noted to the table.
	Flush(ctx context.Context) error

	// Record takes note of a published container.
	Record(ctx context.Context, id container.ID, table []container.Chunk) error

	// Reads counts what Find has asked for.
	Reads() Reads

	// Footprint scans the whole table.
	Footprint(ctx context.Context) (Footprint, error)
}

// Reads is the work of finding duplicates.
type Reads struct {
	Rows     int64 // asked of the table, blocks and lists too
	Blocks   int64 // SiLo's blocks, or Zero-Chunk's lists, that were read
	Segments int64 // that SiLo was asked about
}

// Footprint is the room that a Lookup takes.
type Footprint struct {
	Entries int64 // the table's rows, of all kinds
	Bytes   int64 // of their keys and values
	Memory  int64 // about the most that this Lookup's caches have held, in bytes
}

// Tables reads the chunk tables of a store's containers; *fetch.Reader does.
type Tables interface {
	Table(ctx context.Context, place container.Place) ([]container.Chunk, error)
	WholeTable(ctx context.Context, id container.ID) ([]container.Chunk, error)
	// Resolve appends where the chunks of run lie now: run itself, unless they have moved.
	Resolve(ctx context.Context, dst []manifest.Run, run manifest.Run) ([]manifest.Run, error)
}

// New returns the Lookup of that name. It never answers with an unusable container.
func New(name string, table fingerrepo.Table, tables Tables, unusable *Unusable) (Lookup, error) {
	if name == Exact {
		return newExact(table, tables, unusable), nil
	}
	return nil, fmt.Errorf("unknown lookup %q: use %s", name, strings.Join(Names, ", "))
}

// notFound returns the indexes of the places that are not Found.
func notFound(places []container.Place) (missing []int) {
	for i := range places {
		if !places[i].Found() {
			missing = append(missing, i)
		}
	}
	return missing
}
