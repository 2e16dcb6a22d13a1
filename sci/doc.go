// Package sci is what scientists call: datasets, file groups, programs and lineage.
//
// In the shell and in scripts, sc is the live [Session], the names of this package need no prefix,
// and x.F(a) means F(x, a) wherever x has no method F. So these two are the same:
//
//	lengths := sc.ReadFASTA("*.fa").Map(func(s Sequence) int { return len(s.Residues) })
//	lengths := sci.Map(sc.ReadFASTA("*.fa"), func(s sci.Sequence) int { return len(s.Residues) })
//
// A compiled Go program writes the second form, and gets its session from [Do].
//
// A [Dataset] is lazy. Transformations such as [Map] and [Run] only declare one; actions such as
// [Dataset.Collect] and [SaveFilesAt] compute it. The same inputs give the same records in the same
// order, whatever the number of workers.
//
// Records are plain data: numbers, strings, booleans, times, file groups, and structs, slices,
// arrays, maps and pointers of these. They are equal when their content is.
//
// An operation that fails panics with an error that names the line to blame. That ends a cell, and
// [Try] catches it.
package sci
