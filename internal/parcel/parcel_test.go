package parcel_test

import (
	"errors"
	"io"
	"math/big"
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/parcel"
)

type node struct {
	name string
	next *node
}

type sample struct {
	mu      sync.Mutex
	left    chan int `ship:"-"`
	ring    *node
	all     []node
	part    []node
	inside  *string
	byKey   map[struct{ a, b string }][]any
	pattern *regexp.Regexp
	number  *big.Int
	when    time.Time
	end     error
	upper   func(string) string
	made    reflect.Type
	none    []int
	empty   []int
}

func newSample() *sample {
	s := &sample{
		left: make(chan int), ring: &node{name: "ring"}, all: []node{{name: "a"}, {name: "b"}, {name: "c"}},
		byKey:   map[struct{ a, b string }][]any{{"x", "y"}: {1, "two", nil, node{name: "three"}}},
		pattern: regexp.MustCompile(`^chr(\d+)$`), number: new(big.Int).Lsh(big.NewInt(3), 100), when: time.Unix(5, 6),
		end: io.EOF, upper: strings.ToUpper, empty: []int{},
		made: reflect.MapOf(reflect.TypeFor[node](), reflect.StructOf([]reflect.StructField{{Name: "N", Type: reflect.TypeFor[[]node](), Tag: `csv:"n"`}})),
	}
	s.ring.next, s.part, s.inside = s.ring, s.all[1:], &s.all[2].name
	return s
}

func TestAnotherProcessGetsTheSameShape(t *testing.T) {
	const role = "PARCEL_TEST_RECEIVER"
	if os.Getenv(role) == "" {
		s := newSample()
		s.mu.Lock()
		data, err := parcel.Pack(s, parcel.Rules{})
		if s.mu.Unlock(); err != nil {
			t.Fatal(err)
		}
		receiver := exec.Command(os.Args[0], "-test.run="+t.Name())
		receiver.Env, receiver.Stdin = append(os.Environ(), role+"=1"), strings.NewReader(string(data))
		if output, err := receiver.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}
	data, _ := io.ReadAll(os.Stdin)
	got, err := parcel.Unpack[*sample](data, parcel.Rules{})
	if err != nil {
		t.Fatal(err)
	}
	want := newSample()
	for what, holds := range map[string]bool{
		"the mutex is free":       got.mu.TryLock(),
		"a tagged field is zero":  got.left == nil,
		"a cycle":                 got.ring.next == got.ring && got.ring.name == "ring",
		"parts of a slice":        &got.part[0] == &got.all[1] && got.inside == &got.all[2].name && *got.inside == "c",
		"a map with struct keys":  reflect.DeepEqual(got.byKey, want.byKey),
		"a regular expression":    got.pattern.FindStringSubmatch("chr12")[1] == "12",
		"a big number":            got.number.Cmp(want.number) == 0,
		"the local zone":          got.when.Equal(want.when) && got.when.Location() == time.Local,
		"a package's error":       errors.Is(got.end, io.EOF),
		"a function":              got.upper("a") == "A",
		"a type made at run time": got.made == want.made,
		"nil and empty":           got.none == nil && got.empty != nil,
	} {
		if !holds {
			t.Errorf("lost on the way: %s", what)
		}
	}
}

func TestRefusals(t *testing.T) {
	calls := 0
	for want, value := range map[string]any{"chan int": make(chan int), "captures variables": func() { calls++ }} {
		if _, err := parcel.Pack([]any{value}, parcel.Rules{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestAnyValueComesBack(t *testing.T) {
	type value struct {
		Numbers [][]int16
		Names   map[string]*[2]string
		Flag    *bool
	}
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.Make[value]().Draw(t, "value")
		if len(want.Numbers) > 0 {
			whole := want.Numbers[0]
			cut := rapid.IntRange(0, len(whole)).Draw(t, "cut")
			want.Numbers = append(want.Numbers[1:], whole[:cut], whole[cut/2:])
		}
		data, err := parcel.Pack(want, parcel.Rules{})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := parcel.Unpack[value](data, parcel.Rules{}); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, %v", got, err)
		}
		if _, err := parcel.Unpack[value](data[:len(data)-1], parcel.Rules{}); err == nil {
			t.Fatal("a parcel that is cut short was accepted")
		}
	})
}
