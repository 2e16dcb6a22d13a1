package frontend

import _ "embed" // for the icon

// Icon is scishell's icon, as SVG.
//
//go:embed public/icon.svg
var Icon []byte
