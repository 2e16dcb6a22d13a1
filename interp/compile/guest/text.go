package guest

import _ "embed" // for Text

// Text is the part of this package that plugins are built with.
//
//go:embed guest.go
var Text string
