// Package secret keeps passwords and tokens out of what is recorded.
//
// It goes by names: a parameter or variable whose name ends in a word such as "password" is taken
// for a secret, and so is the value of an environment variable with such a name wherever it turns up.
package secret

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Hidden stands in a record for a secret.
const Hidden = "<hidden>"

// shortest is the length below which a value would be found in unrelated text by chance.
const shortest = 6

var urlPassword = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(://[^/\s:@]*:)[^/\s@]+@`)
})

// urlSignature finds the parameters of a link that give access, as in a signed link to S3.
var urlSignature = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)([?&](?:sig|[\w-]*(?:signature|credential|token|password|secret|api[_-]?key))=)[\w%.~+/=-]+`)
})

func isSecretName(name string) bool {
	name = strings.NewReplacer("_", "", "-", "", ".", "").Replace(strings.ToLower(name))
	for _, word := range []string{"password", "passwd", "passphrase", "secret", "token", "credentials", "apikey", "accesskey", "secretkey", "privatekey"} {
		if strings.HasSuffix(name, word) {
			return true
		}
	}
	return false
}

// Redact returns a named value as it may be recorded.
func Redact(name, value string) string {
	if value != "" && isSecretName(name) {
		return Hidden
	}
	return Scrub(value)
}

// RedactAll returns a copy of named values as they may be recorded.
func RedactAll(values map[string]string) map[string]string {
	redacted := make(map[string]string, len(values))
	for name, value := range values {
		redacted[name] = Redact(name, value)
	}
	return redacted
}

var known struct {
	sync.Mutex
	once   sync.Once
	values []string
	read   []string // of the environment, whatever their names
}

// Learn makes Scrub hide a value from now on, if its name says that it is a secret.
func Learn(name, value string) {
	if len(value) >= shortest && isSecretName(name) {
		known.Lock()
		defer known.Unlock()
		if !slices.Contains(known.values, value) {
			known.values = append(known.values, value)
		}
	}
}

// Withhold makes Scrub hide a value that code takes from the environment, unless it is a number or
// the path of something. Those would be missed wherever a record counts or names files.
func Withhold(value string) {
	_, notNumber := strconv.ParseFloat(value, 64)
	if _, notPath := os.Stat(value); len(value) < shortest || notNumber == nil || notPath == nil {
		return
	}
	known.Lock()
	defer known.Unlock()
	if !slices.Contains(known.read, value) {
		known.read = append(known.read, value)
	}
}

// Scrub returns text without passwords in URLs, without the secrets of the environment and those
// that were learnt, and without the values that are withheld.
func Scrub(text string) string {
	text = ScrubName(text)
	known.Lock()
	read := known.read
	known.Unlock()
	for _, value := range read {
		text = strings.ReplaceAll(text, value, Hidden)
	}
	return text
}

// ScrubName is Scrub for the name of an input, which must still tell it from others. It hides only secrets.
func ScrubName(text string) string {
	for _, value := range Known() {
		text = strings.ReplaceAll(text, value, Hidden)
	}
	return scrubURLs(text)
}

var urlInCode = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("://[^\\s\"'`\\\\]+") })

// ScrubCode returns Go source without the secrets of the URLs that it spells out. A URL with a blank
// to fill, such as %s, {{key}} or $NAME, stays as it is, so that the code means the same.
func ScrubCode(source string) string {
	if !strings.Contains(source, "://") {
		return source
	}
	return urlInCode().ReplaceAllStringFunc(source, func(url string) string {
		if strings.Contains(url, "%s") || strings.Contains(url, "%v") || strings.Contains(url, "{{") || strings.Contains(url, "$") {
			return url
		}
		return scrubURLs(url)
	})
}

func scrubURLs(text string) string {
	if strings.Contains(text, "://") {
		text = urlPassword().ReplaceAllString(text, "${1}"+Hidden+"@")
		text = urlSignature().ReplaceAllString(text, "${1}"+Hidden)
	}
	return text
}

// InURL hides the password in text that is one URL, even if it lacks a scheme or has characters unescaped.
func InURL(text string) string {
	start, end := 0, strings.LastIndex(text, "@")
	if i := strings.Index(text[:max(end, 0)], "://"); i >= 0 {
		start = i + len("://")
	}
	if colon := strings.Index(text[start:max(end, start)], ":"); colon >= 0 {
		return text[:start+colon+1] + Hidden + text[end:]
	}
	return text
}

// FromEnvironment hides, in a formatted value, each quoted string that is the value of an environment variable.
func FromEnvironment(formatted string) string {
	if !strings.Contains(formatted, `"`) {
		return formatted
	}
	for _, variable := range os.Environ() {
		if _, value, _ := strings.Cut(variable, "="); len(value) >= shortest {
			formatted = strings.ReplaceAll(formatted, strconv.Quote(value), Hidden)
		}
	}
	return formatted
}

// Known returns the secrets of the environment, and those that were learnt.
func Known() []string {
	known.once.Do(func() {
		for _, variable := range os.Environ() {
			name, value, _ := strings.Cut(variable, "=")
			Learn(name, value)
		}
	})
	known.Lock()
	defer known.Unlock()
	return known.values
}
