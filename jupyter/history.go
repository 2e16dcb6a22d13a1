package jupyter

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// history is the code that this kernel has run, which consoles recall.
type history []entry

type entry struct {
	count        int
	code, result string
}

type historyQuery struct {
	Access  string `json:"hist_access_type"`
	Output  bool   `json:"output"`
	Start   int    `json:"start"`
	Stop    int    `json:"stop"`
	Last    int    `json:"n"`
	Pattern string `json:"pattern"` // with * and ?
	Unique  bool   `json:"unique"`
}

// find returns the entries that a query asks for, as triples of session, count and code.
func (h history) find(q historyQuery) [][]any {
	wildcards := strings.NewReplacer(`\*`, ".*", `\?`, ".")
	pattern, err := regexp.Compile("(?s)^" + wildcards.Replace(regexp.QuoteMeta(cmp.Or(q.Pattern, "*"))) + "$")
	found, seen := [][]any{}, map[string]bool{}
	for _, e := range slices.Backward(h) {
		if err != nil || q.Last > 0 && len(found) == q.Last {
			break
		}
		outside := q.Access == "range" && (e.count < q.Start || q.Stop > 0 && e.count >= q.Stop)
		if outside || q.Unique && seen[e.code] || !pattern.MatchString(e.code) {
			continue
		}
		seen[e.code] = true
		var told any = e.code
		if q.Output {
			told = []string{e.code, e.result}
		}
		found = append(found, []any{1, e.count, told})
	}
	slices.Reverse(found)
	return found
}
