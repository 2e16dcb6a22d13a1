// Package size reads and writes amounts of bytes as people spell them.
//
// Units are powers of 1024 in both directions, as in ls, sort and most job schedulers.
package size

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
)

const prefixes = "KMGTPE"

// Parse reads an amount such as "512", "4G", "1.5 GB" or "64MiB". Case does not matter.
func Parse(text string) (int64, error) {
	trimmed := strings.TrimSpace(text)
	unit := strings.TrimLeft(trimmed, "0123456789.")
	amount, isNumber := new(big.Rat).SetString(strings.TrimSuffix(trimmed, unit))
	scale, isUnit := scaleOf(strings.ToUpper(strings.TrimSpace(unit)))
	if !isNumber || !isUnit {
		return 0, fmt.Errorf("%q is not a size; write a number with an optional unit, such as 512M or 1.5G", text)
	}
	amount.Mul(amount, new(big.Rat).SetInt64(scale))
	bytes := new(big.Int).Quo(amount.Num(), amount.Denom())
	if !bytes.IsInt64() {
		return 0, fmt.Errorf("the size %q is too large; it must be below 8E", text)
	}
	return bytes.Int64(), nil
}

func scaleOf(unit string) (int64, bool) {
	if unit == "" || unit == "B" {
		return 1, true
	}
	power := strings.IndexByte(prefixes, unit[0]) + 1
	rest := unit[1:]
	return 1 << (10 * power), power > 0 && (rest == "" || rest == "B" || rest == "IB")
}

// Format gives an amount to two or three figures, such as "980 B", "1.2 MB" or "310 GB".
func Format(n int64) string {
	if -1024 < n && n < 1024 {
		return strconv.FormatInt(n, 10) + " B"
	}
	amount, power := float64(n)/1024, 0
	for math.Abs(amount) >= 1023.5 {
		amount, power = amount/1024, power+1
	}
	decimals := 0
	if math.Abs(amount) < 9.95 {
		decimals = 1
	}
	return fmt.Sprintf("%.*f %cB", decimals, amount, prefixes[power])
}
