package pretty

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/size"
)

// groupIn returns the group in an opened value, or nil.
func groupIn(v reflect.Value) *filegroup.Group {
	if !v.IsValid() || !filegroup.IsRecord(v.Type()) {
		return nil
	}
	return open(v.Field(0)).Interface().(*filegroup.Group)
}

func (p printer) group(g *filegroup.Group) {
	heading := "file group " + g.Name()
	if info := infoOf(g); info != "" {
		heading += " (" + info + ")"
	}
	p.println(display.Escape(shorten(heading, maxText)))

	files := g.Files()
	var rows [][]string
	for _, file := range files[:min(len(files), maxLines)] {
		row := []string{file.Path, size.Format(file.Size)}
		switch file.Mode {
		case filegroup.EmptyDir:
			row = []string{file.Path + "/"}
		case filegroup.Symlink:
			row[1] = "link"
		}
		if file.Attached {
			row = append(row, "attached")
		}
		row[0] = "  " + row[0]
		rows = append(rows, row)
	}
	p.table(nil, rows)
	p.more(len(rows), len(files), "files")
}

// groupRow describes a group under the headings Name, Size, Files and Info.
func groupRow(g *filegroup.Group) []string {
	if g == nil {
		return nil
	}
	var total int64
	var paths []string
	for _, file := range g.Files() {
		total += file.Size
		paths = append(paths, file.Path)
	}
	list := strings.Join(paths[:min(len(paths), maxItems)], ", ")
	if len(paths) > 2 {
		list = strconv.Itoa(len(paths)) + ": " + list
	}
	return []string{g.Name(), size.Format(total), shorten(list, maxCell), shorten(infoOf(g), maxCell)}
}

func infoOf(g *filegroup.Group) string {
	info := g.InfoMap()
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(info)) {
		pairs = append(pairs, key+"="+info[key])
	}
	return strings.Join(pairs, ", ")
}
