package jupyter

import (
	"crypto/rand"
	"html"
	"strings"
	"sync"
	"time"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/rich"
)

// kindResult marks the item that holds the value of a final expression.
const kindResult rich.Kind = "result"

const (
	// Text is gathered for flushInterval, since Jupyter drops the messages of a kernel that sends too many.
	flushInterval = 100 * time.Millisecond
	// progressAfter keeps quick cells free of progress.
	progressAfter = time.Second
	pageWidth     = 100
)

// What one request may show, so that an endless loop does not drown the browser.
const (
	shownText     = 1 << 20
	shownPictures = 32 << 20
	shownItems    = 1000
)

// output turns the items of one request into messages.
type output struct {
	count   int
	publish func(kind string, content object)
	started time.Time
	stop    chan struct{}

	mu                    sync.Mutex
	stream                string
	pending               strings.Builder // text of that stream
	text, pictures, items int
	cut                   bool
	result                string
	progress              *progress.State
	progressID, line      string // the display that shows progress, and what it shows
}

func newOutput(count int, publish func(string, object)) *output {
	o := &output{count: count, publish: publish, started: time.Now(), stop: make(chan struct{})}
	go func() {
		for {
			select {
			case <-time.After(flushInterval):
				o.tick()
			case <-o.stop:
				return
			}
		}
	}()
	return o
}

// close sends what is left, and returns the text of the last value.
func (o *output) close() (result string) {
	close(o.stop)
	o.tick()
	return o.result
}

func (o *output) tick() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.flush()
	o.drawProgress()
}

func (o *output) add(item rich.Item) {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case item.Kind == rich.KindProgress:
		o.progress = item.Progress
	case item.Kind == rich.KindError: // it comes with the reply
	case item.Kind == kindResult: // a value's preview has bounds of its own
		o.result = strings.TrimSuffix(item.Text, "\n")
		o.show("execute_result", object{"execution_count": o.count, "data": object{"text/plain": o.result}})
	case o.cut:
	case o.text+len(item.Text) > shownText || o.pictures+len(item.SVG) > shownPictures || o.items >= shownItems:
		if item.Kind == rich.KindText {
			o.write(item.Stream, strings.ToValidUTF8(item.Text[:min(len(item.Text), shownText-o.text)], ""))
		}
		o.cut = true
		o.write(rich.Notice, "The output is too long to show, and is cut here.\n")
	case item.Kind == rich.KindText:
		o.text += len(item.Text)
		o.write(item.Stream, item.Text)
	default:
		o.text, o.pictures, o.items = o.text+len(item.Text), o.pictures+len(item.SVG), o.items+1
		o.show("display_data", object{"data": bundle(item)})
	}
}

func (o *output) write(stream, text string) {
	if stream == rich.Notice {
		stream, text = rich.Stderr, display.EscapeLines(text)
	}
	if stream != o.stream && o.pending.Len() > 0 {
		o.items++ // a change of stream starts an output of its own
		o.flush()
	}
	o.stream = stream
	o.pending.WriteString(text)
}

func (o *output) flush() {
	if o.pending.Len() > 0 {
		o.publish("stream", object{"name": o.stream, "text": o.pending.String()})
		o.pending.Reset()
	}
}

func (o *output) show(kind string, content object) {
	o.flush()
	content["metadata"] = object{}
	o.publish(kind, content)
}

// drawProgress keeps one display up to date, and empties it when the work is over.
func (o *output) drawProgress() {
	line, data := "", object{}
	if elapsed := time.Since(o.started); o.progress != nil && elapsed >= progressAfter {
		line = o.progress.Render(elapsed, pageWidth)
		data["text/plain"] = line
	}
	if line == o.line {
		return
	}
	kind := "update_display_data"
	if o.line = line; o.progressID == "" {
		kind, o.progressID = "display_data", rand.Text()
	}
	o.show(kind, object{"data": data, "transient": object{"display_id": o.progressID}})
}

// bundle returns the forms of a table or picture, of which a front end shows the best that it can.
func bundle(item rich.Item) object {
	data := object{"text/plain": strings.TrimSuffix(item.Text, "\n")}
	if item.Table != nil {
		data["text/html"] = tableHTML(item.Table)
	}
	if item.SVG != "" {
		data["image/svg+xml"] = item.SVG
	}
	return data
}

func tableHTML(t *rich.Table) string {
	var out strings.Builder
	row := func(tag string, cells []string) {
		out.WriteString("<tr>")
		for _, cell := range cells {
			out.WriteString("<" + tag + ">" + html.EscapeString(display.Escape(cell)) + "</" + tag + ">")
		}
		out.WriteString("</tr>\n")
	}
	// The classes keep MathJax from taking two prices for a formula.
	out.WriteString(`<div class="tex2jax_ignore mathjax_ignore"><table><thead>`)
	row("th", t.Header)
	out.WriteString("</thead><tbody>\n")
	for _, cells := range t.Rows {
		row("td", cells)
	}
	out.WriteString("</tbody></table>")
	if t.Note != "" {
		out.WriteString("<p>" + html.EscapeString(t.Note) + "</p>")
	}
	return out.String() + "</div>"
}
