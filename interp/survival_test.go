package interp_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/interp"
)

const earlier = `kept := 41; func next() int { return kept + 1 }; var mu sync.Mutex`

// intact checks that what was defined earlier still works.
func (s *session) intact() {
	s.t.Helper()
	s.stdout.take()
	if got := s.run(`mu.Lock(); fmt.Print(next()); mu.Unlock()`); got != "42" {
		s.t.Errorf("afterwards: %q", got)
	}
}

func TestSessionSurvives(t *testing.T) {
	for source, want := range map[string]string{
		`func f(n int) int { defer func() { recover() }(); return f(n+1) + 1 }; f(0)`:           "cell:1:58: stack overflow",
		`type T int; func (t T) String() string { return fmt.Sprint(t) }; fmt.Println(T(1))`:    "stack overflow",
		`go func() { panic("lost") }(); select {}`:                                              "cell:1:13: panic: lost",
		`var g sync.WaitGroup; g.Go(func() { panic("lost") }); g.Wait(); time.Sleep(time.Hour)`: "panic: lost",
		`time.AfterFunc(0, func() { panic("lost") }); select {}`:                                "panic: lost",
		`go panic("lost"); select {}`:                                                           "panic: lost",
		`func f() { defer panic("late") }; f()`:                                                 "panic: late",
		`var f func(); go f(); select {}`:                                                       "cell:1:15: panic: runtime error: invalid memory address",
		`next, _ := iter.Pull(func(func(int) bool) { panic("lost") }); next()`:                  "panic: lost",
		`func f() { defer func() { recover(); fmt.Print("no") }(); os.Exit(3) }; f()`:           "exit status 3",
		`go os.Exit(4); select {}`:                                                              "exit status 4",
		`log.Fatalf("bad %d", 1)`:                                                               "exit status 1",
		`runtime.Goexit()`:                                                                      "Goexit",
		`mu.Unlock()`:                                                                           "cell:1:4: sync: unlock of unlocked mutex",
		`var rw sync.RWMutex; rw.RUnlock()`:                                                     "unlock of unlocked mutex",
		`var rw sync.RWMutex; rw.RLock(); rw.Unlock()`:                                          "unlock of unlocked mutex",
		`var l sync.Locker = &mu; l.Unlock()`:                                                   "unlock of unlocked mutex",
		`sync.NewCond(&mu).Wait()`:                                                              "unlock of unlocked mutex",
		`n := 1 << 42; _ = make([]int, n)`:                                                      "out of memory",
		`var a [1 << 42]int; a[0] = 1`:                                                          "out of memory",
		`strings.Repeat("ab", 1<<44)`:                                                           "out of memory",
		`c := make(chan int); go func() { <-c }(); <-c`:                                         "cell:1:43: all goroutines are asleep",
		`type E struct{}; func (e E) Error() string { panic(e) }; panic(E{})`:                   "cannot be printed",
		`xs := []any{nil}; xs[0] = xs; fmt.Println(xs)`:                                         "contains itself",
		`m := map[int]any{}; m[0] = struct{ x any }{m}; _ = fmt.Errorf("%v", m)`:                "contains itself",
		`var p *int = (*int)(unsafe.Add(unsafe.Pointer(nil), 1<<40)); fmt.Println(*p)`:          "invalid memory address",
	} {
		t.Run(source, func(t *testing.T) {
			s := newSession(t, nil)
			s.run(earlier)
			if err := s.eval(source); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
			if printed := s.stdout.take(); printed != "" {
				t.Errorf("printed %.100q", printed)
			}
			s.intact()
		})
	}
}

func TestExitGivesItsCode(t *testing.T) {
	var exit *interp.ExitError
	if err := newSession(t, nil).eval("package main\nimport \"os\"\nfunc main() { os.Exit(7) }"); !errors.As(err, &exit) || exit.Code != 7 {
		t.Errorf("got %v", err)
	}
}

func TestGoroutinesMayShareAMapAndGoDeep(t *testing.T) {
	tell(t, map[string]story{
		"map": {`m := map[int]int{}; var g sync.WaitGroup
			for k := range 4 { g.Go(func() { for i := range 3000 { m[i*4+k] = len(m); for range m { break } } }) }
			g.Wait(); fmt.Println(len(m))`, "12000"},
		"recursion": {`func sum(n int) int { if n == 0 { return 0 }; return n + sum(n-1) }; fmt.Println(sum(20000))`, "200010000"},
		"outliving": {`in, out := make(chan int), make(chan int); go func() { for x := range in { out <- 2 * x } }() %% in <- 4; fmt.Println(<-out); close(in)`, "8"},
	})
}

func TestLatePanicOfAGoroutineIsReported(t *testing.T) {
	s := newSession(t, nil)
	s.run(earlier, `c := make(chan int); go func() { <-c; panic("late") }()`, `close(c)`)
	var reported string
	for deadline := time.Now().Add(time.Minute); reported == "" && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		reported = s.stderr.take()
	}
	if !strings.Contains(reported, "cell:1:39: panic: late") {
		t.Errorf("reported %q", reported)
	}
	s.intact()
}

func TestF27InterruptStopsAnything(t *testing.T) {
	for _, source := range []string{
		`for {}`, `for i := 0; ; i++ { if i < 0 { fmt.Print() } }`, `a: goto a`, `for { fmt.Print(1) }`,
		`func fib(n int) int { if n < 2 { return n }; return fib(n-1) + fib(n-2) }; fib(99)`,
		`for { func() { defer func() { recover() }(); for {} }() }`, `defer func() { for {} }(); for {}`,
		`func() { mu.Lock(); defer func() { mu.Unlock() }(); for {} }()`,
		`time.Sleep(time.Hour)`, `<-time.After(time.Hour)`, `go func() { for {} }(); select {}`,
		`var held sync.Mutex; held.Lock(); held.Lock()`, `var g sync.WaitGroup; g.Add(1); g.Wait()`,
		`var m sync.Mutex; m.Lock(); sync.NewCond(&m).Wait()`, `r, _ := io.Pipe(); io.ReadAll(r)`,
		`type T int; func (T) String() string { for {} }; fmt.Println(T(1))`, `sort.Slice([]int{1, 2}, func(a, b int) bool { for {} })`,
		`for range func(yield func() bool) { for yield() {} } {}`, `Try(func() { for {} }); for {}`, `sc.Range(1).Each(func(int) { for {} })`,
	} {
		t.Run(source, func(t *testing.T) {
			s, _ := newFlow(t)
			s.run(earlier)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			s.stderr.also = func() { time.AfterFunc(5*time.Millisecond, cancel) }
			if _, err := s.Eval(ctx, interp.Cell{Source: "fresh := 1; println(); " + source}); !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
			if s.eval("_ = fresh") == nil {
				t.Error("the cell defined a name")
			}
			s.intact()
		})
	}
}

func TestGuard(t *testing.T) {
	s := newSession(t, nil)
	s.run(`type T int; func (T) String() string { for {} }; t := T(1)`)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := s.Guard(ctx, func() { _ = fmt.Sprint(s.Vars()[0].Value) }); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
