package chunker

const baseRangeSize = 4 << 20

// Range is a part of a file that can be cut without the others, so that one
// large file can use every worker. Neighbours read a little of each other, and
// so agree on the seam between them.
type Range struct {
	From, To int64 // the bytes to read

	first, last bool
	lead        int // from From to the nominal start
}

// RangeSize is the distance between the nominal starts of ranges. A file no
// larger is a single range.
func (c *Chunker) RangeSize() int64 { return c.rangeSize }

// Range returns range i of a file of the given size. The file has one for each
// i with i*RangeSize() < size.
func (c *Chunker) Range(i, size int64) Range {
	start := i * c.rangeSize
	r := Range{From: start, To: size, first: i == 0, last: size-start <= c.rangeSize}
	if !r.first && c.config.Method != Fixed {
		r.lead = c.coarsest().config.Min + gearWindow
		r.From -= int64(r.lead)
	}
	if !r.last {
		r.To = start + min(size-start, c.rangeSize+int64(c.reach))
	}
	return r
}

// HeadSize is how many of a file's first bytes say whether it is an archive.
const HeadSize = 4096

// Stretches takes the bytes of r, and appends to dst those between its seams, in
// stretches that Next cuts one by one. It also returns where the first starts in the
// file. The stretches of a file's ranges tile it exactly; the last range may have none.
//
// A range is one stretch unless head, the file's first HeadSize bytes or more, or all
// of a shorter file, shows an archive.
func (c *Chunker) Stretches(dst [][]byte, r Range, head, data []byte) (stretches [][]byte, offset int64) {
	var a archive
	if c.config.Archives == Members {
		a = archiveOf(head)
	}
	seam := func(nominal int) int {
		if a != nil {
			near := data[nominal:min(len(data), nominal+c.reach)]
			if i := a.anchor(near, r.From+int64(nominal)); i >= 0 {
				return nominal + i
			}
		}
		return c.seam(data, nominal)
	}
	start, end := 0, len(data)
	if !r.first {
		start = seam(r.lead)
	}
	if !r.last {
		end = seam(r.lead + int(c.rangeSize))
	}
	offset = r.From + int64(start)
	return split(dst, a, data[start:end], offset, 1), offset
}

// seam returns the first cut point within reach of nominal that has no other in
// the Min bytes before it. A scan from the start of the file would cut there
// too, wherever its earlier cuts fell, so the seam costs no deduplication. A
// seam at a fixed offset would cost every shifted copy a few chunks per range.
//
// No big chunk may span a seam either. BimodalSplit takes a cut point of its big
// chunks, and Bimodal goes on to a resynchronisation point.
func (c *Chunker) seam(data []byte, nominal int) int {
	if c.config.Method == Fixed {
		return nominal
	}
	data = data[:min(len(data), nominal+c.reach)]
	coarsest := c.coarsest()
	previous := nominal - coarsest.config.Min
	for previous < len(data) {
		cut := findCut(data, previous+1, coarsest.threshold)
		if cut < 0 {
			break
		}
		if cut-previous >= coarsest.config.Min {
			return c.nextResync(data, cut)
		}
		previous = cut
	}
	return nominal
}
