package sci

import (
	"fmt"
	"strings"
)

// T is a running test: `scishell test` gives one to each func TestX(t *T) of a script.
type T struct {
	sc                        *Session
	name                      string
	failed, skipped, stopping bool
	log                       []string
}

// Test runs a test and prints how it went. It fails if the test did.
func (sc *Session) Test(name string, test func(t *T)) {
	t := &T{sc: sc, name: name}
	t.run(test, func(report string) { _, _ = fmt.Fprintln(sc.core().Screen(), report) }) // a closed pipe ends the cell by itself
	if t.failed {
		check(sc.core().TestFailed(name))
	}
}

func (t *T) run(test func(t *T), report func(string)) {
	returned := false
	defer func() {
		if t.stopping { // any other panic goes on, and so keeps its place
			_ = recover()
		}
		verdict := "ok  "
		if t.failed || !returned && !t.stopping {
			verdict = "FAIL"
		} else if t.skipped {
			verdict = "skip"
		}
		report(strings.ReplaceAll(strings.Join(append([]string{verdict + " " + t.name}, t.log...), "\n"), "\n", "\n     "))
	}()
	test(t)
	returned = true
}

func (t *T) stop() {
	t.stopping = true
	panic("the test " + t.name + " was ended from outside it")
}

// Run runs a part of the test under a name of its own, and reports whether that passed.
func (t *T) Run(name string, test func(t *T)) bool {
	part := &T{sc: t.sc, name: t.name + "/" + name}
	part.run(test, func(report string) { t.log = append(t.log, report) })
	t.failed = t.failed || part.failed
	return !part.failed
}

// Name returns the test's name.
func (t *T) Name() string { return t.name }

// Failed reports whether the test has failed so far.
func (t *T) Failed() bool { return t.failed }

// Logf adds a line to the test's report.
func (t *T) Logf(format string, args ...any) {
	t.log = append(t.log, t.sc.core().Site()+": "+strings.TrimSuffix(fmt.Sprintf(format, args...), "\n"))
}

// Log is Logf in the manner of Println.
func (t *T) Log(args ...any) { t.Logf("%s", fmt.Sprintln(args...)) }

// Errorf fails the test, which goes on.
func (t *T) Errorf(format string, args ...any) {
	t.failed = true
	t.Logf(format, args...)
}

// Error is Errorf in the manner of Println.
func (t *T) Error(args ...any) { t.Errorf("%s", fmt.Sprintln(args...)) }

// Fatalf fails the test and ends it.
func (t *T) Fatalf(format string, args ...any) {
	t.Errorf(format, args...)
	t.stop()
}

// Fatal is Fatalf in the manner of Println.
func (t *T) Fatal(args ...any) { t.Fatalf("%s", fmt.Sprintln(args...)) }

// Skip ends the test without failing it.
func (t *T) Skip(reason ...any) {
	t.skipped = true
	t.Log(reason...)
	t.stop()
}

// Equal fails the test, and lists the rows that differ, unless two tables have the same columns
// and rows in any order.
func (t *T) Equal(got, want Table) { t.Near(got, want, 0) }

// Near is Equal that lets fractions differ by a tolerance.
func (t *T) Near(got, want Table, tolerance float64) {
	if differences := must(got.core().Differences(want.core(), tolerance)); differences != "" {
		t.Errorf("%s", differences)
	}
}
