package task

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/provenance"
)

// family starts a child, a deaf child and a daemon, and writes their ids to $PIDS, its own last.
const family = `sleep 3600 & echo $! >> "$PIDS"
	(trap '' TERM; exec sleep 3600) & echo $! >> "$PIDS"
	(setsid sh -c 'echo $$ >> "$PIDS"; exec sleep 3600' &)
	until [ $(wc -l < "$PIDS") = 3 ]; do sleep 0.01; done; echo half > out; echo $$ >> "$PIDS"`

func (l *lab) familySpec(then string) Spec {
	testenv.Tool(l, "setsid")
	return Spec{Line: family + "\n" + then, Env: map[string]string{"PIDS": filepath.Join(l.dir, "pids")}}
}

func (l *lab) pids() []string {
	text, _ := os.ReadFile(filepath.Join(l.dir, "pids"))
	return strings.Fields(string(text))
}

func (l *lab) survivors() (count int) {
	for _, pid := range l.pids() {
		if stat, err := os.ReadFile("/proc/" + pid + "/stat"); err == nil && !strings.Contains(string(stat), ") Z ") {
			count++
		}
	}
	return count
}

func (l *lab) isMounted() bool {
	mounts, err := os.ReadFile("/proc/self/mounts")
	l.must(err)
	return strings.Contains(string(mounts), l.dir)
}

func TestF12NoDescendantOutlivesAFinishedTask(t *testing.T) {
	inBothModes(t, func(l *lab) {
		l.run(l.familySpec(""), l.group("g"))
		l.equal(len(l.pids()), 4)
		l.equal(l.survivors(), 0)
		l.must(l.runner.Close())
		left, _ := os.ReadDir(filepath.Join(l.dir, "tmp"))
		l.equal(len(left) > 0 || l.isMounted(), false)
	})
}

func TestF12F15StoppedTaskLeavesNoProcessAndNoFragment(t *testing.T) {
	inBothModes(t, func(l *lab) {
		spec := l.familySpec("trap 'exit 0' TERM; sleep 3600 & wait")
		ctx, interrupt := context.WithCancel(l.Context())
		go func() {
			for ctx.Err() == nil && len(l.pids()) < 4 {
				time.Sleep(5 * time.Millisecond)
			}
			interrupt()
		}()
		made, task, err := l.try(ctx, spec, l.group("g"))
		l.equal(made == nil && errors.Is(err, context.Canceled) && task.State == provenance.Interrupted, true)
		l.equal(l.survivors(), 0)
		l.restart(func(c *Config) { c.DryRun = true })
		_, _, err = l.try(l.Context(), spec, l.group("g"))
		l.equal(err, ErrWouldRun)
	})
}

func TestKilledSupervisorIsReplaced(t *testing.T) {
	l := newLab(t, "dir")
	_, _, err := l.try(t.Context(), Spec{Line: `sleep 3600 & echo $! > ` + l.dir + `/pids; kill -9 $PPID; wait`}, l.group("g"))
	l.contains(fmt.Sprint(err), "supervised the program was killed")
	l.eventually("the child has gone", func() bool { return l.survivors() == 0 })
	l.run(line("true"), l.group("g"))
}

// TestSession is the session that other tests start in a process of its own.
func TestSession(t *testing.T) {
	dir, mode := os.Getenv("SESSION_DIR"), os.Getenv("SESSION_MODE")
	if dir == "" {
		return
	}
	l := openLab(t, dir, "dir", "child")
	l.restart(func(c *Config) { c.Mount = mode })
	defer func() { fmt.Println("notices:", l.notices) }()
	for _, name := range []string{"one", "two"} {
		made, task, err := l.try(t.Context(), line("mkdir d; cat a > d/b; chmod 0 d/b d; cat a"), l.group(name, "a", "1"))
		if err != nil {
			fmt.Println("error:", err)
			return
		}
		fmt.Println(l.contents(made), "observed:", task.Observed)
	}
	if os.Getenv("SESSION_HANGS") != "" {
		l.run(l.familySpec("sleep 3600"), l.group("g"))
	}
}

func (l *lab) session(program, mode string) *exec.Cmd {
	child := exec.Command(program, "-test.run=^TestSession$")
	child.Env = append(os.Environ(), "SESSION_DIR="+l.dir, "SESSION_MODE="+mode)
	child.Dir = l.dir
	return child
}

func TestF16KilledSessionLeavesNothingInTheWay(t *testing.T) {
	testenv.Tool(t, "setsid")
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	inBothModes(t, func(l *lab) {
		child := l.session(self, l.config.Mount)
		child.Env, child.SysProcAttr = append(child.Env, "SESSION_HANGS=1"), &syscall.SysProcAttr{Setpgid: true}
		l.must(child.Start())
		defer func() { _ = child.Process.Kill() }()
		l.eventually("the task has started", func() bool { return len(l.pids()) == 4 })
		tmp := filepath.Join(l.dir, "tmp")
		Sweep(tmp)
		l.equal(len(Abandoned(tmp)) > 0 || l.isMounted() != (l.config.Mount == "fuse"), false)
		// A terminal signals the session's whole process group, which must not have the program in it.
		pid, _ := strconv.Atoi(l.pids()[3])
		group, err := syscall.Getpgid(pid)
		l.equal(err == nil && group != child.Process.Pid, true)

		l.must(syscall.Kill(-child.Process.Pid, syscall.SIGKILL))
		_ = child.Wait()
		l.eventually("its processes and its mount have gone", func() bool { return l.survivors() == 0 && !l.isMounted() })
		l.equal(fmt.Sprint(Abandoned(tmp)), "["+tmp+"/child]")
		l.write("tmp/killed-before-locking/lock.new", "")
		Sweep(tmp)
		left, _ := os.ReadDir(tmp)
		l.equal(len(left), 0)
		l.expect("", line("mkdir d; cat a > d/b; chmod 0 d/b d; cat a"), l.group("one", "a", "1"))
	})
}

// unprivileged runs a session as nobody, in a mount namespace of its own where /dev/fuse has the given mode.
func unprivileged(t *testing.T, deviceMode, mode string) string {
	testenv.FUSE(t)
	if os.Geteuid() != 0 {
		t.Skip("only root can arrange another user and device; as it is, every other test is unprivileged")
	}
	dir, err := os.MkdirTemp("", "unprivileged")
	l := &lab{TB: t, dir: dir}
	l.must(err)
	t.Cleanup(func() { l.must(os.RemoveAll(dir)) })
	self, err := os.Executable()
	l.must(err)
	child := l.session(testenv.Tool(t, "sh"), mode)
	child.Args = []string{"sh", "-ec", `chmod 777 .; cp "$0" test; mkdir dev; mount -t tmpfs none dev; mknod -m $1 dev/fuse c 10 229
		mount --bind dev/fuse /dev/fuse; exec "$2" --reuid 65534 --regid 65534 --clear-groups ./test "$3"`,
		self, deviceMode, testenv.Tool(t, "setpriv"), child.Args[1]}
	child.Path = testenv.Tool(t, "unshare")
	child.Args = append([]string{"unshare", "--mount"}, child.Args...)
	out, err := child.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return string(out)
}

func TestUnprivilegedUser(t *testing.T) {
	l := &lab{TB: t}
	l.contains(unprivileged(t, "666", "fuse"), "a=1 d/b=1 observed: true", "notices: []")
	out := unprivileged(t, "600", "auto")
	l.contains(out, "a=1 d/b=1 observed: false")
	l.equal(strings.Count(out, "tasks run in plain folders"), 1)
	l.contains(unprivileged(t, "600", "fuse"), "error: FUSE is not available: cannot open /dev/fuse", "0666", "--mount dir")
}

func TestSlotsAreFairAndLetALargeDemandRunAlone(t *testing.T) {
	l, s := &lab{TB: t}, newSlots(4, 100)
	admitted := make(chan string, 4)
	var asking sync.WaitGroup
	ask := func(ctx context.Context, name string, d demand) {
		waiting := func() int { s.mu.Lock(); defer s.mu.Unlock(); return s.waiting.Len() }
		before := waiting()
		asking.Go(func() {
			if s.acquire(ctx, d) == nil {
				admitted <- name
			}
		})
		l.eventually(name+" waits", func() bool { return waiting() > before })
	}
	l.must(s.acquire(t.Context(), demand{1, 60}))
	ctx, giveUp := context.WithCancel(t.Context())
	ask(ctx, "memory", demand{1, 60})
	ask(t.Context(), "huge", demand{9, 0})
	ask(t.Context(), "small", demand{1, 0}) // it would fit, but is not first
	giveUp()
	l.eventually("one has given up", func() bool { s.mu.Lock(); defer s.mu.Unlock(); return s.waiting.Len() == 2 })
	s.release(demand{1, 60})
	l.equal(<-admitted, "huge")
	l.equal(s.waiting.Len(), 1)
	s.release(demand{9, 0})
	l.equal(<-admitted, "small")
	asking.Wait()
}
