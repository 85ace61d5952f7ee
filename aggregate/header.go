package aggregate

import (
	"errors"

	"hdedup/internal/mark"
	"hdedup/internal/seqfile"
)

func unsupportedf(format string, args ...any) error {
	return mark.Errorf(errors.ErrUnsupported, format, args...)
}

// formatOf says how a file is compressed, or why it cannot be read.
func formatOf(h *seqfile.Header) (Format, *codec, error) {
	switch h.ValueClass {
	case seqfile.BytesWritable, seqfile.Text, seqfile.NullWritable:
	default:
		return Format{}, nil, unsupportedf("its values are of the class %.200q, and only BytesWritable and Text hold files", h.ValueClass)
	}
	if h.Codec == "" {
		return Format{Compression: noCompression}, nil, nil
	}
	for i := range codecs {
		if c := &codecs[i]; c.class == h.Codec && h.Block {
			return Format{blockCompression, c.name}, c, nil
		} else if c.class == h.Codec {
			return Format{recordCompression, c.name}, c, nil
		}
	}
	return Format{}, nil, unsupportedf("its codec %.200q is none of zlib, gzip, bzip2, Snappy, LZ4 and zstd", h.Codec)
}
