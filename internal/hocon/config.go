package hocon

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/spell"
)

// Config is a parsed configuration, or an object within one. It never changes. Nil is an empty one.
type Config struct {
	values map[string]any
	prefix string // its own path, with a final dot
}

func (c *Config) own() Config {
	if c == nil {
		return Config{}
	}
	return *c
}

// JSON returns the configuration as JSON, with its keys sorted.
func (c *Config) JSON() string { return marshal(c.own().values) }

// String is JSON without the secrets, and so fit to be recorded.
func (c *Config) String() string { return marshal(redacted("", c.own().values)) }

// ContentKey lets a function that captures the configuration be known by its content.
func (c *Config) ContentKey() []byte { return []byte(c.JSON()) }

func marshal(value any) string {
	if values, ok := value.(map[string]any); ok && len(values) == 0 {
		return "{}"
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // the parser makes nothing that JSON lacks
	return strings.TrimSuffix(text.String(), "\n")
}

func redacted(key string, value any) any {
	switch value := value.(type) {
	case map[string]any:
		clean := make(map[string]any, len(value))
		for key, element := range value {
			clean[key] = redacted(key, element)
		}
		return clean
	case []any:
		clean := make([]any, len(value))
		for i, element := range value {
			clean[i] = redacted(key, element)
		}
		return clean
	case string, json.Number:
		if text := textOf(value); secret.Redact(key, text) != text {
			return secret.Redact(key, text)
		}
	}
	return value
}

// Keys returns the keys at the top, sorted.
func (c *Config) Keys() []string { return slices.Sorted(maps.Keys(c.own().values)) }

// Has reports whether a path holds anything but null.
func (c *Config) Has(path string) bool {
	_, err := c.get(path)
	return err == nil
}

func splitPath(path string) (names []string, err error) {
	defer catch(path, &err)
	p := &parser{text: path}
	if names = p.path(); !p.done() {
		p.fail("did not expect %s", p.next())
	}
	return names, nil
}

func (c *Config) get(path string) (any, error) {
	names, err := splitPath(path)
	if err != nil {
		names = []string{path}
	}
	own := c.own()
	if value := find(own.values, names); value != nil {
		return value, nil
	}
	return nil, fmt.Errorf("the configuration has no %s%s%s", own.prefix, path, spell.Hint(path, paths("", own.values)))
}

// find also takes a key such as "input.string" for its path, which is what those who write JSON mean.
func find(value any, names []string) any {
	if len(names) == 0 {
		return value
	}
	values, _ := value.(map[string]any)
	for n := 1; n <= len(names) && values != nil; n++ {
		if found := find(values[strings.Join(names[:n], ".")], names[n:]); found != nil {
			return found
		}
	}
	return nil
}

// paths lists some of the paths in values, for a hint.
func paths(prefix string, values map[string]any) (all []string) {
	const enough = 200
	for key, value := range values {
		if len(all) > enough {
			break
		}
		if inner, ok := value.(map[string]any); ok {
			all = append(all, paths(prefix+key+".", inner)...)
		} else if value != nil {
			all = append(all, prefix+key)
		}
	}
	slices.Sort(all)
	return all
}

// read converts the value at a path, or says that it is not what was wanted.
func read[T any](c *Config, path, wanted string, convert func(value any) (T, bool)) (T, error) {
	value, err := c.get(path)
	if err != nil {
		return *new(T), err
	}
	result, ok := convert(value)
	if ok {
		return result, nil
	}
	found := kindOf(value)
	if !isContainer(value) {
		found = fmt.Sprintf("%.60q", secret.Redact(path, textOf(value)))
	}
	return result, fmt.Errorf("%s%s must be %s, not %s", c.prefix, path, wanted, found)
}

func asText(value any) (string, bool) { return textOf(value), value != nil && !isContainer(value) }

// Text returns a single value as it was written.
func (c *Config) Text(path string) (string, error) {
	text, err := read(c, path, "text", asText)
	secret.Learn(path, text) // it may turn up in a command or a message
	return text, err
}

// Texts returns an array of single values. One that stands alone counts as an array of one, since
// that is how R writes such an array.
func (c *Config) Texts(path string) ([]string, error) {
	return read(c, path, "an array of text", func(value any) ([]string, bool) {
		elements, ok := value.([]any)
		if !ok {
			elements = []any{value}
		}
		texts := make([]string, len(elements))
		for i, element := range elements {
			if texts[i], ok = asText(element); !ok {
				return nil, false
			}
		}
		return texts, true
	})
}

// Int returns a whole number, which may be written as 1e6.
func (c *Config) Int(path string) (int, error) {
	return read(c, path, "a whole number", func(value any) (int, bool) {
		if n, err := strconv.Atoi(textOf(value)); err == nil {
			return n, true
		}
		x, ok := asFloat(value)
		return int(x), ok && x == math.Trunc(x) && math.Abs(x) < 1<<53
	})
}

func asFloat(value any) (float64, bool) {
	x, err := strconv.ParseFloat(textOf(value), 64)
	return x, err == nil
}

// Float returns a number.
func (c *Config) Float(path string) (float64, error) { return read(c, path, "a number", asFloat) }

// Bool returns true, yes or on as true, and false, no or off as false.
func (c *Config) Bool(path string) (bool, error) {
	return read(c, path, "true or false", func(value any) (bool, bool) {
		i := slices.Index([]string{"false", "true", "no", "yes", "off", "on"}, strings.ToLower(textOf(value)))
		return i%2 == 1, i >= 0
	})
}

var units = map[string]time.Duration{
	"": time.Millisecond, "ns": 1, "nano": 1, "nanosecond": 1, "us": time.Microsecond, "micro": time.Microsecond, "microsecond": time.Microsecond,
	"ms": time.Millisecond, "milli": time.Millisecond, "millisecond": time.Millisecond, "s": time.Second, "second": time.Second,
	"m": time.Minute, "minute": time.Minute, "h": time.Hour, "hour": time.Hour, "d": 24 * time.Hour, "day": 24 * time.Hour,
}

// Duration returns a time such as 10s, "2 minutes" or 1h30m. A bare number is milliseconds.
func (c *Config) Duration(path string) (time.Duration, error) {
	return read(c, path, "a time such as 10s", func(value any) (time.Duration, bool) {
		text := textOf(value)
		if d, err := time.ParseDuration(text); err == nil {
			return d, true
		}
		digits := number().FindString(text)
		name := strings.TrimSpace(text[len(digits):])
		if len(name) > 2 {
			name = strings.TrimSuffix(name, "s")
		}
		count, ok := asFloat(digits)
		length := count * float64(units[name])
		return time.Duration(length), ok && units[name] != 0 && math.Abs(length) < math.MaxInt64
	})
}

// Object returns the object at a path.
func (c *Config) Object(path string) (*Config, error) {
	return read(c, path, "an object", func(value any) (*Config, bool) {
		values, ok := value.(map[string]any)
		return &Config{values, c.prefix + path + "."}, ok
	})
}

// Decode stores the value at a path, or with "" all of them, in what target points to, as
// encoding/json does.
func (c *Config) Decode(path string, target any) (err error) {
	var value any = c.own().values
	if path != "" {
		if value, err = c.get(path); err != nil {
			return err
		}
	}
	if err := json.Unmarshal([]byte(marshal(value)), target); err != nil {
		return fmt.Errorf("the configuration does not fit: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}
