package check

import (
	"regexp"
	"strings"
	"sync"
)

// wrongArgument matches go/types' ways to say that an argument does not fit.
var wrongArgument = sync.OnceValue(func() []*regexp.Regexp {
	return []*regexp.Regexp{
		regexp.MustCompile(`^in call to (?P<op>\S+), type (?P<given>.+?) of .* does not match inferred type (?P<wanted>.+) for .+$`),
		regexp.MustCompile(`^in call to (?P<op>\S+), type (?P<given>.+?) of .* does not match (?P<wanted>.+?)(?: \(cannot infer .*)?$`),
		regexp.MustCompile(`^cannot use .* \((?:value|variable) of (?:\w+ )?type (?P<given>.+)\) as (?P<wanted>.+) value in argument to (?:.*\.)?(?P<op>\w+)$`),
	}
})

// reword shortens a message about the wrong function or dataset for an operation, where go/types
// says each type two or three times. Other messages stay as Go programmers know them.
func reword(message, library string) string {
	for _, pattern := range wrongArgument() {
		match := pattern.FindStringSubmatch(message)
		if match == nil {
			continue
		}
		op, given, wanted := match[pattern.SubexpIndex("op")], match[pattern.SubexpIndex("given")], match[pattern.SubexpIndex("wanted")]
		if strings.Contains(message, " literal)") || strings.HasPrefix(wanted, library+".") {
			return strings.ReplaceAll(op+" needs "+wanted+", but this is "+given, library+".", "")
		}
		break
	}
	return message
}
