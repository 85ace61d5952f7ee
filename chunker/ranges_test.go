package chunker

import (
	"bytes"
	"slices"
	"testing"
)

// eachPart shows the stretches of each range, and fails unless they tile data.
func eachPart(t *testing.T, c *Chunker, data []byte, visit func(part []byte, offset int)) {
	t.Helper()
	size, next := int64(len(data)), int64(0)
	for i := int64(0); i*c.RangeSize() < size; i++ {
		r := c.Range(i, size)
		stretches, offset := c.Stretches(nil, r, data, data[r.From:r.To:r.To])
		if offset != next {
			t.Fatalf("%+v, %d bytes: range %d starts at %d, and the one before ends at %d", c.config, size, i, offset, next)
		}
		for _, part := range stretches {
			if len(part) == 0 || !bytes.Equal(part, data[next:][:len(part)]) {
				t.Fatalf("%+v: a stretch of %d bytes is not the file's at %d", c.config, len(part), next)
			}
			visit(part, int(next))
			next += int64(len(part))
		}
	}
	if next != size {
		t.Fatalf("%+v: the ranges of %d bytes end at %d", c.config, size, next)
	}
}

func cutsByRange(t *testing.T, c *Chunker, data []byte) (ends []int) {
	t.Helper()
	eachPart(t, c, data, func(part []byte, offset int) { ends = append(ends, cuts(c, part, offset)...) })
	return ends
}

func TestRangesCutAsOnePassDoes(t *testing.T) {
	data := randomBytes(8, 6*baseRangeSize+12345)
	for _, config := range []Config{{}, {Avg: 512}, {Avg: 64 << 10}, {Method: Fixed}, {Method: Fixed, Avg: 1000}} {
		c := mustNew(t, config)
		if !slices.Equal(cutsByRange(t, c, data), cuts(c, data, 0)) {
			t.Errorf("%+v: ranges give other cuts than one pass", c.config)
		}
	}
}

func TestRangesTileAnyFile(t *testing.T) {
	const size = 2*baseRangeSize + 1<<20
	for name, data := range map[string][]byte{
		"random":       randomBytes(9, size),
		"zeros":        make([]byte, size),
		"short period": bytes.Repeat([]byte("abc"), size/3),
		"long period":  bytes.Repeat(randomBytes(10, 3001), size/3001),
	} {
		t.Run(name, func(t *testing.T) {
			for _, config := range []Config{{}, {Min: 960, Avg: 1024}, {Method: Fixed, Avg: 1000}} {
				c := mustNew(t, config)
				for _, bound := range []int{int(c.rangeSize), 2 * int(c.rangeSize)} {
					for _, past := range []int{-1, 0, 1, gearWindow, c.config.Min, c.config.Max, c.reach - 1, c.reach, c.reach + 1} {
						eachPart(t, c, data[:bound+past], func([]byte, int) {})
					}
				}
			}
		})
	}
}
