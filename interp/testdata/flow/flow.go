// Package flow is a small library for tests, shaped like package sci.
package flow

import (
	"fmt"

	"example.org/core"
)

var backend *core.Core

var sc = &Session{backend}

type Session struct{ core *core.Core }

func (s *Session) Range(n int) List[int] {
	xs := make([]int, n)
	for i := range xs {
		xs[i] = i
	}
	return Of(s, xs)
}

func (s *Session) Fail(message string)   { s.core.Fail(message) }
func (s *Session) Site() string          { return s.core.Site().String() }
func (s *Session) Token(s1 string) Token { return Token{core.NewToken(s1)} }

type Token struct{ token *core.Token }

func (t Token) Text() string { return t.token.Text() }

type Pair[K comparable, V any] struct {
	Key   K
	Value V
}

type List[T any] struct{ core *core.List }

func Of[T any](s *Session, xs []T) List[T] { return List[T]{s.core.Of(xs)} }

func Zero[T any](*Session) (zero T) { return zero }

func Map[T, U any](l List[T], f func(T) U) List[U] { return List[U]{l.core.Map(f)} }

func Keys[K comparable, V any](l List[Pair[K, V]]) List[K] {
	return Map(l, func(p Pair[K, V]) K { return p.Key })
}

func Last(l List[string]) string { all := l.Collect(); return all[len(all)-1] }

func (l List[T]) Collect() []T            { return l.core.Collect().([]T) }
func (l List[T]) Count() int              { return len(l.Collect()) }
func (l List[T]) Reduce(f func(T, T) T) T { return l.core.Reduce(f).(T) }
func (l List[T]) Each(f func(T))          { l.core.Each(f) }
func (l List[T]) String() string          { return fmt.Sprintf("%s of %d", core.Kind, l.Count()) }

func Try(f func()) (err error) {
	defer func() { err, _ = recover().(error) }()
	f()
	return nil
}
