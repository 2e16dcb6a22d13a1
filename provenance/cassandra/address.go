package cassandra

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gocql/gocql"

	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/internal/spell"
)

// PasswordVariable holds the password if the URL does not.
const PasswordVariable = "SCISHELL_CASSANDRA_PASSWORD"

const urlForm = "cassandra://[USER@]HOST[:PORT][/KEYSPACE]"

// Address says where a keyspace is, and how to use it.
type Address struct {
	hosts          []string // each with its port
	keyspace       string
	user, password string

	tls           bool
	ca, cert, key string
	consistency   gocql.Consistency
	replication   int
	records       int   // how many of each dataset get a row
	maxFile       int64 // a larger file's content is not sent
	timeout       time.Duration
	wait          time.Duration // for an answer, at the end of a session
}

// String names the keyspace, without the password.
func (a Address) String() string { return strings.Join(a.hosts, ",") + "/" + a.keyspace }

// ParseAddress reads a URL. Its errors repeat no part that might be a password.
func ParseAddress(text string) (Address, error) {
	a, err := parseAddress(text)
	if err != nil {
		return Address{}, fmt.Errorf("the setting cassandra: %w", err)
	}
	return a, nil
}

func parseAddress(text string) (Address, error) {
	a := Address{consistency: gocql.LocalQuorum, replication: 1, records: 10_000, maxFile: 64 << 20, timeout: 30 * time.Second, wait: 3 * time.Second}
	scheme, rest, found := strings.Cut(text, "://")
	if !found {
		scheme, rest = "cassandra", text
	}
	if scheme != "cassandra" {
		return a, errors.New("the URL must have the form " + urlForm)
	}
	if at := strings.LastIndex(rest, "@"); at >= 0 {
		user, password, _ := strings.Cut(rest[:at], ":")
		var userErr, passwordErr error
		a.user, userErr = url.PathUnescape(user)
		a.password, passwordErr = url.PathUnescape(password)
		if userErr != nil || passwordErr != nil || a.user == "" {
			return a, errors.New("the user or password in the URL cannot be read; write % as %25, or put the password in " + PasswordVariable)
		}
		a.password, rest = cmp.Or(a.password, os.Getenv(PasswordVariable)), rest[at+1:]
		secret.Learn("password", password)
		secret.Learn("password", a.password)
	}
	rest, options, _ := strings.Cut(rest, "?")
	hosts, keyspace, _ := strings.Cut(rest, "/")
	for host := range strings.SplitSeq(hosts, ",") {
		name, port, err := net.SplitHostPort(host)
		if err != nil {
			name, port, err = net.SplitHostPort(host + ":9042")
		}
		if n, _ := strconv.ParseUint(port, 10, 16); err != nil || name == "" || n == 0 || port != strconv.Itoa(int(n)) {
			return a, errors.New("the URL has no valid host and port; it must have the form " + urlForm)
		}
		a.hosts = append(a.hosts, net.JoinHostPort(name, port))
	}
	// The keyspace is the one thing that is written into statements.
	if a.keyspace = strings.ToLower(cmp.Or(strings.TrimSuffix(keyspace, "/"), "scishell")); !regexp.MustCompile(`^[a-z][a-z0-9_]{0,47}$`).MatchString(a.keyspace) {
		return a, errors.New("a keyspace's name is a letter and up to 47 more letters, digits and underscores")
	}
	return a, a.setOptions(options)
}

func (a *Address) setOptions(text string) error {
	duration := func(into *time.Duration) func(string) error {
		return func(value string) (err error) {
			if *into, err = time.ParseDuration(value); err != nil || *into <= 0 {
				return errors.New("it must be a time such as 10s")
			}
			return nil
		}
	}
	count := func(into *int, least int) func(string) error {
		return func(value string) (err error) {
			if *into, err = strconv.Atoi(value); err != nil || *into < least {
				return fmt.Errorf("it must be a whole number from %d", least)
			}
			return nil
		}
	}
	file := func(into *string) func(string) error { return func(value string) error { *into = value; return nil } }
	setters := map[string]func(string) error{
		"ca": file(&a.ca), "cert": file(&a.cert), "key": file(&a.key), "timeout": duration(&a.timeout), "wait": duration(&a.wait),
		"replication": count(&a.replication, 1),
		"max-file":    func(value string) (err error) { a.maxFile, err = size.Parse(value); return err },
		"consistency": func(value string) error { return a.consistency.UnmarshalText([]byte(strings.ToUpper(value))) },
		"tls": func(value string) error {
			if a.tls = value == "on"; !a.tls && value != "off" {
				return errors.New("it must be on or off")
			}
			return nil
		},
		"records": func(value string) error {
			if a.records = math.MaxInt; value == "all" {
				return nil
			}
			return count(&a.records, 0)(value)
		},
	}
	options, err := url.ParseQuery(text)
	if err != nil {
		return errors.New("the URL's options cannot be read; write them as ?NAME=VALUE&NAME=VALUE")
	}
	known := slices.Sorted(maps.Keys(setters))
	for _, name := range slices.Sorted(maps.Keys(options)) {
		if setters[name] == nil {
			return fmt.Errorf("the URL has no option %q%s", name, cmp.Or(spell.Hint(name, known), "; there are "+strings.Join(known, ", ")))
		}
		if err := setters[name](options.Get(name)); err != nil {
			return fmt.Errorf("the URL's option %s: %w", name, err)
		}
	}
	if (a.cert == "") != (a.key == "") {
		return errors.New("the URL's options cert and key go together")
	}
	a.tls = a.tls || a.ca != "" || a.cert != ""
	return nil
}

// tlsConfig always has the server's certificate checked.
func (a Address) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	// The driver goes on to know nodes by their numbers, for which few certificates are made.
	if name, _, _ := net.SplitHostPort(a.hosts[0]); len(a.hosts) == 1 && net.ParseIP(name) == nil {
		config.ServerName = name
	}
	if a.ca != "" {
		pem, err := os.ReadFile(a.ca)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no certificate in PEM form", a.ca)
		}
	}
	if a.cert != "" {
		pair, err := tls.LoadX509KeyPair(a.cert, a.key)
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
