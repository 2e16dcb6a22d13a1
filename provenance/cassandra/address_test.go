package cassandra

import (
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/secret"
)

func TestAddresses(t *testing.T) {
	t.Setenv(PasswordVariable, "from the variable")
	for text, want := range map[string]string{
		"db":                                    "db:9042/scishell ",
		"cassandra://me@a:1,[::1]/Lab_2/":       "a:1,[::1]:9042/lab_2 from the variable",
		"cassandra://me:p@ss/w%3Frd@db?tls=off": "db:9042/scishell p@ss/w?rd",
	} {
		if a, err := ParseAddress(text); err != nil || a.String()+" "+a.password != want {
			t.Errorf("%s: got %v %q, %v", text, a, a.password, err)
		}
	}
	for text, cause := range map[string]string{
		"http://me:hunter2@db":     "must have the form",
		"cassandra://me:hunter2":   "no valid host",
		"me:hunter2%@db":           "%25",
		`db/a";DROP`:               "keyspace's name",
		"db?recods=1":              "did you mean records",
		"db?tls=hunter2":           "on or off",
		"db?cert=a.pem":            "go together",
		"db?password=hunter2&wait": "no option",
	} {
		if _, err := ParseAddress(text); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", text, err, cause)
		}
	}
}

func FuzzAddress(f *testing.F) {
	f.Add("cassandra://me:word@a:1,b/lab?ca=x&records=all")
	f.Fuzz(func(t *testing.T, text string) {
		secret.InURL(text)
		if a, err := parseAddress(text); err == nil && (len(a.hosts) == 0 || strings.Trim(a.keyspace, "abcdefghijklmnopqrstuvwxyz0123456789_") != "") {
			t.Errorf("%q gave %v", text, a)
		}
	})
}
