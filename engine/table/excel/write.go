package excel

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/scishell/scishell/engine/table"
)

const maxText = 1<<15 - 1

const (
	mainSpace    = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
	packageSpace = "http://schemas.openxmlformats.org/package/2006"
	linkSpace    = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	partType     = "application/vnd.openxmlformats-officedocument.spreadsheetml"
)

// The styles of cells, by their place in styles.xml. Text has the text format, so that it is not
// taken for a formula or a date even when somebody edits it.
const (
	textStyle = iota + 1
	headerStyle
	dateStyle
	timeStyle
)

var fixedParts = [][2]string{
	{"[Content_Types].xml", `<Types xmlns="` + packageSpace + `/content-types">` +
		`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
		`<Default Extension="xml" ContentType="application/xml"/>` +
		`<Override PartName="/xl/workbook.xml" ContentType="` + partType + `.sheet.main+xml"/>` +
		`<Override PartName="/xl/styles.xml" ContentType="` + partType + `.styles+xml"/>` +
		`<Override PartName="/xl/worksheets/sheet1.xml" ContentType="` + partType + `.worksheet+xml"/></Types>`},
	{"_rels/.rels", `<Relationships xmlns="` + packageSpace + `/relationships">` +
		`<Relationship Id="rId1" Type="` + linkSpace + `/officeDocument" Target="xl/workbook.xml"/></Relationships>`},
	{"xl/workbook.xml", `<workbook xmlns="` + mainSpace + `" xmlns:r="` + linkSpace + `"><bookViews><workbookView/></bookViews>` +
		`<sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>`},
	{"xl/_rels/workbook.xml.rels", `<Relationships xmlns="` + packageSpace + `/relationships">` +
		`<Relationship Id="rId1" Type="` + linkSpace + `/worksheet" Target="worksheets/sheet1.xml"/>` +
		`<Relationship Id="rId2" Type="` + linkSpace + `/styles" Target="styles.xml"/></Relationships>`},
	{"xl/styles.xml", `<styleSheet xmlns="` + mainSpace + `"><numFmts count="2">` +
		`<numFmt numFmtId="164" formatCode="yyyy\-mm\-dd"/><numFmt numFmtId="165" formatCode="yyyy\-mm\-dd\ hh:mm:ss"/></numFmts>` +
		`<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>` +
		`<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>` +
		`<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>` +
		`<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="5">` +
		`<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>` +
		`<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>` +
		`<xf numFmtId="49" fontId="1" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>` +
		`<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>` +
		`<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>` +
		`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`},
	{"xl/worksheets/sheet1.xml", `<worksheet xmlns="` + mainSpace + `"><sheetViews><sheetView workbookViewId="0">` +
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>`}, // to be continued
}

// Writer writes a table as the one sheet of a workbook, below a header. Equal rows give equal bytes.
type Writer struct {
	archive *zip.Writer
	out     *bufio.Writer // which keeps its first error for Flush
	schema  table.Schema
	row     int
}

// NewWriter starts a workbook.
func NewWriter(schema table.Schema, to io.Writer) (*Writer, error) {
	if len(schema) > maxColumns {
		return nil, fmt.Errorf("a sheet holds %d columns, and the table has %d; save it as CSV or Parquet", maxColumns, len(schema))
	}
	w := &Writer{archive: zip.NewWriter(to), schema: schema, row: 1}
	for _, part := range fixedParts {
		// The earliest date of a zip file; some programs refuse none.
		content, err := w.archive.CreateHeader(&zip.FileHeader{Name: part[0], Method: zip.Deflate, ModifiedDate: 1<<5 | 1}) //nolint:staticcheck,nolintlint // Modified would add a field that Excel does not write
		if err == nil {
			_, err = io.WriteString(content, xml.Header+part[1])
		}
		if err != nil {
			return nil, err
		}
		w.out = bufio.NewWriterSize(content, 64<<10)
	}
	widths := ""
	for i, f := range schema {
		least := map[table.Kind]int{table.Time: 20, table.String: 16}[f.Type.Kind]
		widths += fmt.Sprintf(`<col min="%d" max="%[1]d" width="%d" customWidth="1"/>`, i+1, min(60, max(12, least, len(f.Name)+2)))
	}
	if widths != "" {
		w.print("<cols>", widths, "</cols>")
	}
	w.print(`<sheetData><row r="1">`)
	for i, f := range schema {
		if err := w.text(i, f.Name, headerStyle); err != nil {
			return nil, err
		}
	}
	w.print("</row>")
	return w, nil
}

func (w *Writer) print(pieces ...string) {
	for _, piece := range pieces {
		_, _ = w.out.WriteString(piece)
	}
}

// Write adds rows.
func (w *Writer) Write(b *table.Batch) error {
	if w.row+b.Len() > maxRows {
		return fmt.Errorf("a sheet holds %d rows below its header, and the table has more; save it as CSV or Parquet", maxRows-1)
	}
	columns := b.Structs().Parts
	for i := range b.Len() {
		w.row++
		w.print(`<row r="`, strconv.Itoa(w.row), `">`)
		for j, c := range columns {
			if err := w.cell(j, c, i); err != nil {
				return err
			}
		}
		w.print("</row>")
	}
	return w.out.Flush()
}

// cell writes as text whatever Excel would change: a long identifier, NaN, an early date.
func (w *Writer) cell(column int, c *table.Column, i int) error {
	const exact = 1e15
	plain := func(attributes, value string) error {
		w.print(`<c r="`, cellName(column, w.row), `"`, attributes, `><v>`, value, `</v></c>`)
		return nil
	}
	switch kind := c.Type.Kind; {
	case c.IsNull(i):
		return nil
	case kind == table.Bool && c.Bools[i]:
		return plain(` t="b"`, "1")
	case kind == table.Bool:
		return plain(` t="b"`, "0")
	case kind == table.Int && math.Abs(c.Number(i)) < exact, kind == table.Float && math.Abs(c.Floats[i]) <= math.MaxFloat64:
		return plain("", c.Text(i))
	case c.Type.IsTime():
		style := map[table.Kind]int{table.Date: dateStyle, table.Time: timeStyle}[kind]
		if days := float64(c.Ints[i]-epoch1900.UnixMicro()) / (1000 * millisecondsPerDay); days >= firstSoundDay && days < lastDay+1 {
			return plain(` s="`+strconv.Itoa(style)+`"`, strconv.FormatFloat(days, 'f', -1, 64))
		}
	}
	return w.text(column, c.Text(i), textStyle)
}

func (w *Writer) text(column int, text string, style int) error {
	if len(text) > maxText && len(utf16.Encode([]rune(text))) > maxText {
		return fmt.Errorf("a cell holds %d characters, and %s of column %q would have more; shorten it, or save as CSV or Parquet",
			maxText, cellName(column, w.row), w.schema[column].Name)
	}
	w.print(`<c r="`, cellName(column, w.row), `" s="`, strconv.Itoa(style), `" t="inlineStr"><is><t xml:space="preserve">`)
	for at, r := range text {
		switch {
		case r == '&' || r == '<' || r == '>' || r == '\r':
			w.print("&#", strconv.Itoa(int(r)), ";")
		case r < ' ' && r != '\t' && r != '\n' || r == 0xfffe || r == 0xffff || r == '_' && looksEscaped(text[at:]):
			w.print(fmt.Sprintf("_x%04X_", r))
		default:
			_, _ = w.out.WriteRune(r)
		}
	}
	w.print("</t></is></c>")
	return nil
}

func looksEscaped(text string) bool {
	return len(text) > 6 && text[1] == 'x' && strings.Trim(text[2:6], "0123456789abcdefABCDEF") == ""
}

// Close ends the workbook.
func (w *Writer) Close() error {
	w.print("</sheetData></worksheet>")
	if err := w.out.Flush(); err != nil {
		return err
	}
	return w.archive.Close()
}
