package parquetfile

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scishell/scishell/engine/table"
)

const microsecondsPerDay = int64(24 * time.Hour / time.Microsecond)

// reading is a way to make the values of a leaf into those of a column.
type reading struct {
	kind   table.Kind
	add    func(*table.Column, parquet.Value)
	allows func(parquet.Value) bool // nil if every value can be read so
	note   string
}

func readAs[T any](kind table.Kind, values func(*table.Column) *[]T, convert func(parquet.Value) T) reading {
	return reading{kind: kind, add: func(c *table.Column, v parquet.Value) {
		var value T
		if !v.IsNull() {
			value = convert(v)
		}
		all := values(c)
		*all = append(*all, value)
	}}
}

func ints(kind table.Kind, convert func(parquet.Value) int64) reading {
	return readAs(kind, func(c *table.Column) *[]int64 { return &c.Ints }, convert)
}

func floats(convert func(parquet.Value) float64) reading {
	return readAs(table.Float, func(c *table.Column) *[]float64 { return &c.Floats }, convert)
}

func texts(convert func(parquet.Value) string) reading {
	return readAs(table.String, func(c *table.Column) *[]string { return &c.Strings }, convert)
}

// orElse reads a column in another way if any of its values is not allowed.
func (r reading) orElse(allows func(parquet.Value) bool, other reading, note string) []reading {
	r.allows, other.note = allows, note
	return []reading{r, other}
}

const tooLarge = "some of its numbers are too large for a Long"

func readingsOf(t parquet.Type, element *format.SchemaElement) []reading {
	logical := element.LogicalType.Value
	if known := t.LogicalType(); logical == nil && known != nil { // from the annotation of an older file
		logical = known.Value
	}
	if element.ConvertedType.Valid && element.ConvertedType.V == deprecated.Interval {
		return []reading{texts(interval)}
	}
	switch logical := logical.(type) {
	case *format.NullType:
		return []reading{{kind: table.Null, add: func(*table.Column, parquet.Value) {}}}
	case *format.StringType, *format.EnumType, *format.JsonType:
		return []reading{texts(plainText)}
	case *format.UUIDType:
		return []reading{texts(func(v parquet.Value) string {
			b := v.ByteArray()
			return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		})}
	case *format.Float16Type:
		return []reading{floats(halfFloat)}
	case *format.DecimalType:
		return decimals(int(logical.Scale))
	case *format.DateType:
		return moments(table.Date, time.DateOnly, math.MaxInt32, func(v parquet.Value) int64 { return signed(v) * microsecondsPerDay })
	case *format.TimestampType:
		return moments(table.Time, time.RFC3339Nano, math.MaxInt64, microseconds(logical.Unit))
	case *format.TimeType:
		sinceMidnight := microseconds(logical.Unit)
		return []reading{texts(func(v parquet.Value) string { return time.UnixMicro(sinceMidnight(v)).UTC().Format("15:04:05.999999") })}
	case *format.IntType:
		if !logical.IsSigned && t.Kind() == parquet.Int32 {
			return []reading{ints(table.Int, func(v parquet.Value) int64 { return int64(v.Uint32()) })}
		} else if !logical.IsSigned {
			digits := texts(func(v parquet.Value) string { return strconv.FormatUint(v.Uint64(), 10) })
			return ints(table.Int, signed).orElse(func(v parquet.Value) bool { return v.Int64() >= 0 }, digits, tooLarge)
		}
	}
	return physical(t.Kind())
}

// moments reads dates or times, or else text if one is the number that DuckDB writes for infinity.
func moments(kind table.Kind, layout string, infinity int64, sinceEpoch func(parquet.Value) int64) []reading {
	finite := func(v parquet.Value) bool { return signed(v) > -infinity && signed(v) < infinity }
	return ints(kind, sinceEpoch).orElse(finite, texts(func(v parquet.Value) string {
		switch {
		case finite(v):
			return time.UnixMicro(sinceEpoch(v)).UTC().Format(layout)
		case signed(v) < 0:
			return "-infinity"
		}
		return "infinity"
	}), "some of its dates are infinite")
}

func physical(kind parquet.Kind) []reading {
	switch kind {
	case parquet.Boolean:
		return []reading{readAs(table.Bool, func(c *table.Column) *[]bool { return &c.Bools }, parquet.Value.Boolean)}
	case parquet.Int32, parquet.Int64:
		return []reading{ints(table.Int, signed)}
	case parquet.Float:
		return []reading{floats(func(v parquet.Value) float64 { return float64(v.Float()) })}
	case parquet.Double:
		return []reading{floats(parquet.Value.Double)}
	case parquet.Int96: // how Spark writes times: nanoseconds, and a Julian day
		return []reading{ints(table.Time, func(v parquet.Value) int64 {
			const dayOf1970 = 2440588
			return (int64(v.Int96()[2])-dayOf1970)*microsecondsPerDay + v.Int96().Int64()/1000
		})}
	}
	isText := func(v parquet.Value) bool { return utf8.Valid(v.ByteArray()) && !slices.Contains(v.ByteArray(), 0) }
	return texts(plainText).orElse(isText, texts(func(v parquet.Value) string { return hex.EncodeToString(v.ByteArray()) }),
		"it holds bytes, which are shown in hexadecimal")
}

func plainText(v parquet.Value) string { return string(v.ByteArray()) }

// interval gives months, days and milliseconds as in ISO 8601.
func interval(v parquet.Value) string {
	part := func(i int) uint32 { return binary.LittleEndian.Uint32(v.ByteArray()[4*i:]) }
	return fmt.Sprintf("P%dM%dDT%sS", part(0), part(1), strconv.FormatFloat(float64(part(2))/1000, 'f', -1, 64))
}

func signed(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func microseconds(unit format.TimeUnit) func(parquet.Value) int64 {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return func(v parquet.Value) int64 { return signed(v) * 1000 }
	case *format.NanoSeconds:
		return func(v parquet.Value) int64 { return time.Unix(0, signed(v)).UnixMicro() }
	}
	return signed
}

func decimals(scale int) []reading {
	if scale == 0 {
		return ints(table.Int, func(v parquet.Value) int64 { return unscaled(v).Int64() }).orElse(
			func(v parquet.Value) bool { return unscaled(v).IsInt64() }, texts(func(v parquet.Value) string { return unscaled(v).String() }), tooLarge)
	}
	return []reading{floats(func(v parquet.Value) float64 {
		nearest, _ := strconv.ParseFloat(unscaled(v).String()+"e"+strconv.Itoa(-scale), 64)
		return nearest
	})}
}

// unscaled returns the digits of a decimal, which as bytes are in two's complement.
func unscaled(v parquet.Value) *big.Int {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return big.NewInt(signed(v))
	}
	b := v.ByteArray()
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n
}

func halfFloat(v parquet.Value) float64 {
	b := v.ByteArray()
	sign, exponent, fraction := 1-2*float64(b[1]>>7), int(b[1]>>2&0x1f), float64(int(b[1]&3)<<8|int(b[0]))
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 0x1f:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}
