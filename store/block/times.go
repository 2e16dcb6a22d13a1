package block

import (
	"time"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// zone is what is stored of a time's location.
type zone struct {
	location     string // empty for a fixed offset
	abbreviation string
	offset       int64
}

func zoneOf(t time.Time) zone {
	abbreviation, offset := t.Zone()
	z := zone{t.Location().String(), abbreviation, int64(offset)}
	if l := t.Location(); l != time.UTC && l != time.Local {
		if start, end := t.ZoneBounds(); start.IsZero() && end.IsZero() {
			z.location = ""
		}
	}
	return z
}

// timeColumns is a column of times taken apart.
type timeColumns struct {
	seconds, nanoseconds, offsets []int64
	locations, abbreviations      []string
}

func makeTimeColumns(n int) timeColumns {
	return timeColumns{make([]int64, n), make([]int64, n), make([]int64, n), make([]string, n), make([]string, n)}
}

func (e *encoder) writeTimes(c kernel.Column) {
	parts := makeTimeColumns(c.Len)
	for i := range c.Len {
		t := *(*time.Time)(c.At(i))
		z := zoneOf(t)
		parts.seconds[i], parts.nanoseconds[i] = t.Unix(), int64(t.Nanosecond())
		parts.offsets[i], parts.locations[i], parts.abbreviations[i] = z.offset, z.location, z.abbreviation
	}
	e.writeNumbers(record.Int64, columnOf(parts.seconds))
	e.writeNumbers(record.Int64, columnOf(parts.nanoseconds))
	e.writeNumbers(record.Int64, columnOf(parts.offsets))
	e.writeStrings(columnOf(parts.locations))
	e.writeStrings(columnOf(parts.abbreviations))
}

func (d *decoder) readTimes(c kernel.Column) {
	parts := makeTimeColumns(c.Len)
	d.readNumbers(record.Int64, columnOf(parts.seconds))
	d.readNumbers(record.Int64, columnOf(parts.nanoseconds))
	d.readNumbers(record.Int64, columnOf(parts.offsets))
	d.readStrings(columnOf(parts.locations))
	d.readStrings(columnOf(parts.abbreviations))
	for i := range c.Len {
		z := zone{parts.locations[i], parts.abbreviations[i], parts.offsets[i]}
		*(*time.Time)(c.At(i)) = d.inZone(time.Unix(parts.seconds[i], parts.nanoseconds[i]), z)
	}
}

// inZone puts t in the named location if this machine's rules for it show the same clock as was
// stored, and otherwise in a fixed zone that does.
func (d *decoder) inZone(t time.Time, z zone) time.Time {
	if z.location == "UTC" && z.offset == 0 {
		return t.UTC()
	}
	if d.locations == nil {
		d.locations, d.fixedZones = map[string]*time.Location{"": nil}, map[zone]*time.Location{}
	}
	location, known := d.locations[z.location]
	if !known {
		location, _ = time.LoadLocation(z.location) // nil if this machine lacks it
		d.locations[z.location] = location
	}
	if location != nil {
		if abbreviation, offset := t.In(location).Zone(); abbreviation == z.abbreviation && int64(offset) == z.offset {
			return t.In(location)
		}
	}
	if d.fixedZones[z] == nil {
		d.fixedZones[z] = time.FixedZone(z.abbreviation, int(z.offset))
	}
	return t.In(d.fixedZones[z])
}
