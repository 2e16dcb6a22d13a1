// Package engine plans and computes datasets, and records what it did.
//
// The engine is untyped. A [Dataset] is a node of a graph, a partition of it is a Go slice behind
// a record.Batch, and a user's function is a kernel.Function. Package sci puts types on top; where
// a method here needs to know a Go type it takes a witness, which is any slice of that type.
//
// Declaring a dataset computes nothing. An action first plans the dataset, which settles how many
// partitions it has, and then pulls partitions through the graph:
//
//   - A narrow operation makes one partition from one partition of its input, so a partition flows
//     through a chain of them without waiting for any other. A file group is a partition of its own.
//   - A wide operation needs all its input, and does its whole work while it is planned.
//
// Bounds of partitions depend on the input alone, never on the number of workers. A partition is
// computed once: later actions read it back from memory, from a spill file, or from the values
// that provenance recorded. Only if none of these has it is it computed again.
//
// With a Spark master the executor is a cluster (cluster.go), whose workers (worker.go) are sent
// copies of the steps; orders.go says what passes between them.
//
// To add an operation, implement the two methods of operation (or hand a function to exchange),
// declare it with a method of Dataset, and give it a typed face in package sci. So that it can run on
// a worker, keep its arguments in the step's args, and let it capture no variable.
package engine
