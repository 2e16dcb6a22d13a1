// Package scishell holds what the program embeds from the whole module. Go programs import
// [github.com/scishell/scishell/sci].
package scishell

import "embed"

// Source has package sci's files in the folder sci. Cells run that package from its source, since
// compiled generic code cannot be instantiated with types that are made at run time.
//
//go:embed sci/*.go
var Source embed.FS
