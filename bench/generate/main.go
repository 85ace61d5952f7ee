// Command generate makes the benchmarks' synthetic data. The same flags always give
// the same bytes, so a restore can be checked after its source has been deleted.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
)

const usage = `usage: generate write|check|edit [FLAGS] DIR

  write  fills DIR with distinct files
  check  fails unless DIR holds just what write would put there
  edit   changes the files in DIR at places that the seed picks
`

func main() {
	log.SetFlags(0)
	var set fileSet
	var changes editing
	flags := flag.NewFlagSet("generate", flag.ExitOnError)
	flags.Usage = func() {
		fmt.Fprintf(os.Stderr, "%s\n", usage)
		flags.PrintDefaults()
		os.Exit(2)
	}
	flags.Uint64Var(&set.seed, "seed", 0, "decides all content, sizes and places")
	flags.BoolVar(&set.random, "random", false, "incompressible bytes, in place of text")
	flags.Int64Var(&set.bytes, "bytes", 1e6, "write, check: the size of all files; only about that, if there are several")
	flags.IntVar(&set.files, "files", 1, "write, check: their number")
	flags.BoolVar(&set.flat, "flat", false, "write, check: one directory, in place of a tree")
	flags.IntVar(&changes.overwrites, "overwrites", 0, "edit: the number of places to overwrite")
	flags.IntVar(&changes.insertions, "insertions", 0, "edit: the number of places to insert at")
	flags.IntVar(&changes.longest, "longest", 256, "edit: the most bytes at one place")
	if len(os.Args) < 2 || flags.Parse(os.Args[2:]) != nil || flags.NArg() != 1 {
		flags.Usage()
	}
	if set.bytes < 1 || set.files < 1 || changes.longest < 1 || changes.overwrites < 0 || changes.insertions < 0 {
		log.Fatal("generate: -bytes, -files and -longest must be positive, and no number negative")
	}

	var err error
	switch dir := flags.Arg(0); os.Args[1] {
	case "write":
		err = set.write(dir)
	case "check":
		err = set.check(dir)
	case "edit":
		err = changes.apply(dir, set.content)
	default:
		flags.Usage()
	}
	if err != nil {
		log.Fatal("generate: ", err)
	}
}
