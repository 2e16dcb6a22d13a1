package sci

import (
	"time"

	"github.com/scishell/scishell/internal/hocon"
)

// Config is the body of a request to the job server. A job is a function that takes one:
//
//	func Greet(c Config) any { return "hello " + c.String("user.name") }
//
// A path has dots between its keys. Asking for a value that is missing or does not fit fails the
// job, unless a fallback is given for one that is missing.
type Config struct{ c *hocon.Config }

// ParseConfig reads HOCON or JSON, so that a job can be tried without the server.
func ParseConfig(text string) Config { return Config{must(hocon.Parse(text))} }

func valueOr[T any](c Config, path string, read func(string) (T, error), fallback []T) T {
	if len(fallback) > 0 && !c.Has(path) {
		return fallback[0]
	}
	return must(read(path))
}

// Has reports whether the path holds anything but null.
func (c Config) Has(path string) bool { return c.c.Has(path) }

// String returns a value as it was written, even if that is a number.
func (c Config) String(path string, fallback ...string) string {
	return valueOr(c, path, c.c.Text, fallback)
}

// Strings returns an array's values as they were written.
func (c Config) Strings(path string) []string { return must(c.c.Texts(path)) }

// Int returns a whole number.
func (c Config) Int(path string, fallback ...int) int { return valueOr(c, path, c.c.Int, fallback) }

// Float returns a number.
func (c Config) Float(path string, fallback ...float64) float64 {
	return valueOr(c, path, c.c.Float, fallback)
}

// Bool returns true for true, yes and on, and false for false, no and off.
func (c Config) Bool(path string, fallback ...bool) bool {
	return valueOr(c, path, c.c.Bool, fallback)
}

// Duration returns a time such as 10s or "2 minutes". A bare number is milliseconds.
func (c Config) Duration(path string, fallback ...time.Duration) time.Duration {
	return valueOr(c, path, c.c.Duration, fallback)
}

// Config returns the object at a path.
func (c Config) Config(path string) Config { return Config{must(c.c.Object(path))} }

// Keys returns the keys at the top, sorted.
func (c Config) Keys() []string { return c.c.Keys() }

// Decode fills what target points to from the value at a path, as encoding/json would. The path ""
// stands for the whole.
func (c Config) Decode(path string, target any) { check(c.c.Decode(path, target)) }
