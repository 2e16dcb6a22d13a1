// Users' types as compiled packages see them.
package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/gob"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"text/template"
	"time"
)

type Point struct{ X, Y int32 }

type Named struct{ Point Point }

type Embeds struct{ Point }

type Set struct{ members map[string]bool }

func (s Set) String() string { return strings.Join(slices.Sorted(maps.Keys(s.members)), "+") }

type Lazy struct{ get func() string }

func (l Lazy) Error() string { return l.get() }

type Handler func(int) Handler

func (h Handler) String() string { return "handler" }

type Day time.Time

type Stamp struct {
	time.Time
	sync.Mutex
}

type Strand bool

func (s Strand) MarshalText() ([]byte, error) {
	return []byte(map[Strand]string{true: "+", false: "-"}[s]), nil
}

func (s *Strand) UnmarshalText(text []byte) error { *s = text[0] == '+'; return nil }

type Gene struct {
	Name   string `json:"name" xml:"id,attr"`
	Strand Strand `json:"strand"`
	Parts  []Gene `json:"parts,omitempty"`
	hidden int
}

func (g Gene) Label(prefix string, more ...int) string { return fmt.Sprint(prefix, g.Name, more) }

type Tree[K comparable, V any] struct {
	kids map[K]Tree[K, V]
	v    V
}

type upper struct{ io.Reader }

func (u upper) Read(b []byte) (int, error) {
	n, err := u.Reader.Read(b)
	copy(b, bytes.ToUpper(b[:n]))
	return n, err
}

type key struct {
	name string
	_    int
	kind any
}

func main() {
	show := func(x any) {
		text, err := json.Marshal(x)
		fmt.Printf("%T %+v %s %v\n", x, x, text, err)
	}
	show(Named{Point{1, 2}})
	show(Embeds{Point{1, 2}})
	show(struct{ Point }{Point{3, 4}})
	show(struct{ Set }{Set{map[string]bool{"b": true, "a": true}}})
	show([]*Set{{map[string]bool{"c": true}}, nil})
	show(Tree[string, []Point]{kids: map[string]Tree[string, []Point]{"k": {}}})
	show(map[Strand]int{true: 1})
	fmt.Println(Lazy{func() string { return "lazy" }}, Handler(nil), errors.Is(fmt.Errorf("%w", io.EOF), io.EOF))
	fmt.Println(time.Time(Day(time.Unix(0, 0).UTC())).Year(), &Stamp{Time: time.Unix(9, 0).UTC()})

	var gene, again Gene
	fmt.Println(json.Unmarshal([]byte(`{"name":"a","strand":"+","parts":[{"name":"b"}]}`), &gene))
	fmt.Printf("%#v\n", gene)
	text, err := xml.Marshal(gene)
	fmt.Println(string(text), err)
	var wire bytes.Buffer
	fmt.Println(gob.NewEncoder(&wire).Encode(Embeds{Point{5, 6}}), gob.NewDecoder(&wire).Decode(&struct{ Point Point }{}), again)
	fmt.Println(binary.Write(&wire, binary.BigEndian, Point{1, 2}), wire.Bytes(), binary.LittleEndian.Uint16(wire.Bytes()[3:]))
	page := template.Must(template.New("").Funcs(template.FuncMap{"twice": func(s string) string { return s + s }}).Parse(`{{.Label "g" 1 2 | twice}}` + "\n"))
	fmt.Println(page.Execute(os.Stdout, gene))
	fmt.Println(io.Copy(os.Stdout, upper{strings.NewReader("acgt\n")}))

	t := reflect.TypeFor[*Gene]()
	fmt.Println(t.NumMethod(), t.Elem().PkgPath() != "", t.Elem().Field(0).Tag, reflect.ValueOf(gene).MethodByName("Label").Call([]reflect.Value{reflect.ValueOf("x")})[0])
	fmt.Println(map[key]int{{name: "a", kind: Point{1, 2}}: 3}[key{name: "a", kind: Point{1, 2}}])

	found, ok := errors.AsType[Lazy](errors.Join(io.EOF, Lazy{func() string { return "found" }}))
	var latest atomic.Pointer[Gene]
	latest.Store(&gene)
	once := sync.OnceValue(func() Point { fmt.Println("once"); return Point{7, 8} })
	fmt.Println(found, ok, latest.Load().Name, once(), once(), new(3) != nil)
	next, stop := iter.Pull2(slices.All([]Point{{1, 1}}))
	fmt.Println(next())
	fmt.Println(next())
	stop()
	fmt.Println(slices.Collect(strings.SplitSeq("a,b", ",")), context.WithValue(context.Background(), Point{}, 4).Value(Point{}))
}
