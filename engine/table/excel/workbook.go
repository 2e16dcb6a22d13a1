// Package excel reads and writes tables as sheets of .xlsx workbooks.
//
// It goes to the XML itself, since a reader must know each cell's type and number format while it
// streams, and must hear of damage. docs/table-formats.md says what is made of each kind of cell.
package excel

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf16"

	"github.com/scishell/scishell/internal/spell"
)

// partLimit bounds the unpacked size of one part of a workbook.
const partLimit = 4 << 30

type workbook struct {
	archive  *zip.Reader
	sheets   []sheetEntry
	from1904 bool
	strings  []string
	styles   []numberFormat
}

type sheetEntry struct {
	name, part string
	hidden     bool
}

// link is a relationship between parts.
type link struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// richText is text, whole or in runs. Its phonetic guides are left out.
type richText struct {
	Text string   `xml:"t"`
	Runs []string `xml:"r>t"`
}

func (t richText) String() string { return unescape(t.Text + strings.Join(t.Runs, "")) }

// escapes finds characters that XML cannot hold, as Excel writes them.
var escapes = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(_x[0-9A-Fa-f]{4}_)+`) })

func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapes().ReplaceAllStringFunc(text, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[7:] {
			unit, _ := strconv.ParseUint(run[2:6], 16, 16)
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}

func damaged(cause error) error {
	return fmt.Errorf("the workbook is damaged or incomplete (%w); fetch it or save it again", cause)
}

func openWorkbook(data io.ReaderAt, size int64) (*workbook, error) {
	start := make([]byte, 64)
	_, _ = data.ReadAt(start, 0) // what cannot be read does not match
	switch {
	case bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("the workbook is in the old .xls format or has a password; save it as .xlsx without one")
	case bytes.Contains(start, []byte("mimetypeapplication/vnd.oasis")):
		return nil, errors.New("this is an OpenDocument file; save it as .xlsx")
	case !bytes.HasPrefix(start, []byte("PK")):
		return nil, errors.New("this is no .xlsx workbook; if it is text, read it with ReadCSV")
	}
	archive, err := zip.NewReader(data, size)
	if err != nil {
		return nil, damaged(err)
	}
	w := &workbook{archive: archive}
	top, _ := w.links("") // without them there is no main part
	main := targetOf(top, "/officeDocument")
	var index struct {
		XMLName    xml.Name
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	if path.Ext(main) == ".bin" {
		return nil, errors.New("the workbook is in the binary .xlsb format; save it as .xlsx")
	} else if err := w.decode(main, &index); err != nil {
		return nil, err
	} else if index.XMLName.Local != "workbook" {
		return nil, errors.New("this is a zip archive or another Office document, not a workbook")
	}
	links, err := w.links(main)
	if err != nil {
		return nil, err
	}
	for _, sheet := range index.Sheets {
		if i := slices.IndexFunc(links, func(l link) bool { return l.ID == sheet.ID && strings.HasSuffix(l.Type, "/worksheet") }); i >= 0 {
			w.sheets = append(w.sheets, sheetEntry{sheet.Name, links[i].Target, sheet.State != "" && sheet.State != "visible"})
		}
	}
	var shared struct {
		Items []richText `xml:"si"`
	}
	var styles styleSheet
	err = cmp.Or(w.decode(targetOf(links, "/sharedStrings"), &shared), w.decode(targetOf(links, "/styles"), &styles))
	for _, item := range shared.Items {
		w.strings = append(w.strings, item.String())
	}
	w.from1904, w.styles = index.Properties.From1904, styles.formats()
	return w, err
}

func (w *workbook) open(part string) (io.ReadCloser, error) {
	for _, file := range w.archive.File {
		if !strings.EqualFold(strings.ReplaceAll(file.Name, `\`, "/"), part) {
			continue
		}
		if file.UncompressedSize64 > partLimit {
			return nil, errors.New("a part of the workbook unpacks to more than 4 GB, which is the limit; save the sheet as CSV")
		}
		content, err := file.Open()
		if err != nil {
			return nil, damaged(err)
		}
		return content, nil
	}
	return nil, damaged(fmt.Errorf("it lacks %q", part))
}

// decode reads a part, unless its name is empty.
func (w *workbook) decode(part string, into any) error {
	if part == "" {
		return nil
	}
	content, err := w.open(part)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }() // only read
	if err = xml.NewDecoder(content).Decode(into); err == nil {
		_, err = io.Copy(io.Discard, content) // the checksum comes at the end
	}
	if err != nil {
		return damaged(err)
	}
	return nil
}

// links returns the links of a part, with whole names as their targets.
func (w *workbook) links(part string) ([]link, error) {
	dir, name := path.Split(part)
	var list struct {
		Links []link `xml:"Relationship"`
	}
	err := w.decode(dir+"_rels/"+name+".rels", &list)
	for i, l := range list.Links {
		if !path.IsAbs(l.Target) {
			l.Target = path.Join("/", dir, l.Target)
		}
		list.Links[i].Target = l.Target[1:]
	}
	return list.Links, err
}

func targetOf(links []link, kind string) string {
	if i := slices.IndexFunc(links, func(l link) bool { return strings.HasSuffix(l.Type, kind) }); i >= 0 {
		return links[i].Target
	}
	return ""
}

// choose returns the sheets that may be meant: the one of a name, else all that are visible.
func (w *workbook) choose(name string) (chosen []sheetEntry, err error) {
	for _, sheet := range w.sheets {
		if strings.EqualFold(sheet.name, name) || name == "" && !sheet.hidden {
			chosen = append(chosen, sheet)
		}
	}
	if len(chosen) > 0 {
		return chosen, nil
	}
	names := namesOf(w.sheets)
	return nil, fmt.Errorf("there is no sheet %q%s; the sheets are %q", name, spell.Hint(name, names), names)
}

func namesOf(sheets []sheetEntry) (names []string) {
	for _, sheet := range sheets {
		names = append(names, sheet.name)
	}
	return names
}
