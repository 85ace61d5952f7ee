package main

import (
	"encoding/binary"
	"math/rand/v2"
)

// content is an endless supply of bytes, in numbered streams that have nothing in common.
type content struct {
	seed   uint64
	random bool
}

func (c content) stream(number uint64) *rand.ChaCha8 {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], c.seed)
	binary.LittleEndian.PutUint64(key[8:], number)
	return rand.NewChaCha8(key)
}

// fill overwrites data with the next bytes of a stream.
func (c content) fill(data []byte, stream *rand.ChaCha8) {
	if c.random {
		_, _ = stream.Read(data) // it never fails
		return
	}
	for len(data) > 0 {
		for bits, left := stream.Uint64(), 64/wordBits; left > 0; bits, left = bits>>wordBits, left-1 {
			data = data[copy(data, vocabulary[bits%(1<<wordBits)]):]
		}
	}
}

const wordBits = 9

// vocabulary has so few words that text drawn from it compresses about as well as source code.
var vocabulary = func() (words [1 << wordBits][]byte) {
	r := rand.New(rand.NewPCG(0, 0))
	for i := range words {
		for range 4 + r.IntN(20) {
			words[i] = append(words[i], byte('a'+r.IntN(26)))
		}
		words[i] = append(words[i], "   \n"[i%4])
	}
	return words
}()
