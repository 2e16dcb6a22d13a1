// Package table holds rows by column, and computes on them without an interpreter.
//
// A [Batch] is one partition of a table: a [Schema] and a [Column] for each of its fields. A column
// is made only when it is asked for, so one that nothing uses is never parsed or copied.
//
// An [Op] and the [Expr]s in it are plain data. Binding one to the schemas of its inputs checks
// every name and type, and gives a [Step], which works on batches. This package schedules nothing
// and records nothing: it says which rows each result came from, and the engine does the rest.
//
// To the rest of the engine a row is a record like any other, a struct of pointers whose type is
// made at run time ([Schema.RowType]). That is how rows are recorded, spilled and shuffled.
//
// A reader implements [Format].
package table
