// Package diff compares two sessions, and ties each result that differs to its cause.
//
// It first compares what went in: cells, parameters, inputs and tools. It then pairs the datasets,
// and goes through the pairs from sources to results. Within a pair, records are matched by their
// lineage and then by their values. A record that differs inherits the causes of those of its parents
// that differ, and adds what is new about its own step; one that came out the same passes none on.
package diff
