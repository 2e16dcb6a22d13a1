package block

import (
	"strconv"
	"strings"

	"github.com/scishell/scishell/store/record"
)

// shape is a record type as its descriptor gives it. It is a graph with cycles if the type is recursive.
type shape struct {
	kind   record.Kind
	names  []string // of a struct's fields
	parts  []*shape // the fields; the key and the element; or the element
	length int      // of an array
}

const (
	maxTypeDepth   = 1000
	maxArrayLength = 1 << 40
)

type shapeParser struct {
	rest      string
	enclosing []*shape
}

func parseShape(descriptor string) *shape {
	p := shapeParser{rest: descriptor}
	s := p.shape()
	p.require(p.rest == "")
	return s
}

func (p *shapeParser) require(ok bool) {
	if !ok {
		damaged("the description of its type is malformed")
	}
}

func (p *shapeParser) accept(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

// word returns the text up to the next punctuation.
func (p *shapeParser) word() string {
	end := strings.IndexAny(p.rest, " ;]}")
	if end < 0 {
		end = len(p.rest)
	}
	word := p.rest[:end]
	p.rest = p.rest[end:]
	return word
}

// name returns the name of a field, which is quoted if it holds punctuation.
func (p *shapeParser) name() string {
	if !strings.HasPrefix(p.rest, `"`) {
		return p.word()
	}
	quoted, err := strconv.QuotedPrefix(p.rest)
	p.require(err == nil && p.accept(quoted))
	name, _ := strconv.Unquote(quoted) // it was just found well formed
	return name
}

func (p *shapeParser) number(least, most int) int {
	n, err := strconv.Atoi(p.word())
	p.require(err == nil && least <= n && n <= most)
	return n
}

func (p *shapeParser) shape() *shape {
	depth := len(p.enclosing)
	if p.accept("^") {
		return p.enclosing[depth-p.number(1, depth)]
	}
	p.require(depth < maxTypeDepth)
	s := new(shape)
	p.enclosing = append(p.enclosing, s)
	switch {
	case p.accept("struct{"):
		for s.kind = record.Struct; !p.accept("}"); {
			p.require(len(s.names) == 0 || p.accept("; "))
			s.names = append(s.names, p.name())
			p.require(p.accept(" "))
			s.parts = append(s.parts, p.shape())
		}
	case p.accept("*"):
		s.kind, s.parts = record.Pointer, []*shape{p.shape()}
	case p.accept("[]"):
		s.kind, s.parts = record.Slice, []*shape{p.shape()}
	case p.accept("["):
		s.kind, s.length = record.Array, p.number(0, maxArrayLength)
		p.require(p.accept("]"))
		s.parts = []*shape{p.shape()}
	case p.accept("map["):
		s.kind, s.parts = record.Map, []*shape{p.shape()}
		p.require(p.accept("]"))
		s.parts = append(s.parts, p.shape())
	default:
		name := p.word()
		for s.kind = record.Bool; s.kind.String() != name; s.kind++ {
			p.require(s.kind < record.OpaqueLeaf)
		}
	}
	p.enclosing = p.enclosing[:depth]
	return s
}
