//go:build !linux

package main

// evict leaves the file where it is, since only Linux has a way to take one out of the page cache.
func evict(string) error { return nil }
