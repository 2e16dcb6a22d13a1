// Package param reads the text of a -p NAME=VALUE as a value of its default's type.
package param

import (
	"reflect"
	"strconv"
	"strings"
	"time"
)

// Parser returns what reads a value of type t, and how users would call such a value. It returns
// nil if a parameter cannot have that type.
func Parser(t reflect.Type) (parse func(string, reflect.Value) error, wanted string) {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Duration]():
		return setter(time.ParseDuration), "a duration such as 90s"
	case t == reflect.TypeFor[time.Time]():
		return setter(parseTime), "a date such as 2024-03-31, or a time such as 2024-03-31T12:00:00Z"
	case t.Kind() == reflect.String:
		return setter(func(s string) (string, error) { return s, nil }), "text"
	case t.Kind() == reflect.Bool:
		return setter(strconv.ParseBool), "true or false"
	case zero.CanInt():
		return setter(func(s string) (int64, error) { return strconv.ParseInt(whole(s), 10, t.Bits()) }), "a whole number"
	case zero.CanUint():
		return setter(func(s string) (uint64, error) { return strconv.ParseUint(whole(s), 10, t.Bits()) }), "a whole number from 0"
	case zero.CanFloat():
		return setter(func(s string) (float64, error) { return strconv.ParseFloat(s, t.Bits()) }), "a number such as 0.05"
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Slice:
		if element, each := Parser(t.Elem()); element != nil {
			return listSetter(element), "a list with commas, each item " + each
		}
	}
	return nil, ""
}

// whole undoes how pandas writes the integers of a column that has gaps. 1.000 is left to fail,
// since it may mean a thousand.
func whole(number string) string { return strings.TrimSuffix(number, ".0") }

func setter[T any](parse func(string) (T, error)) func(string, reflect.Value) error {
	return func(text string, value reflect.Value) error {
		parsed, err := parse(text)
		value.Set(reflect.ValueOf(parsed).Convert(value.Type()))
		return err
	}
}

func listSetter(element func(string, reflect.Value) error) func(string, reflect.Value) error {
	return func(text string, value reflect.Value) error {
		items := strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
		value.Set(reflect.MakeSlice(value.Type(), len(items), len(items)))
		for i, item := range items {
			if err := element(strings.TrimSpace(item), value.Index(i)); err != nil {
				return err
			}
		}
		return nil
	}
}

// parseTime takes only the forms that cannot be read in two ways.
func parseTime(text string) (t time.Time, err error) {
	for _, layout := range []string{time.DateOnly, time.DateTime, "2006-01-02T15:04:05", time.RFC3339} {
		if t, err = time.Parse(layout, text); err == nil {
			break
		}
	}
	return t, err
}
