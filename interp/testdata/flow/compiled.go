//go:build !cell

package flow

var sc = "only for compiled programs"
