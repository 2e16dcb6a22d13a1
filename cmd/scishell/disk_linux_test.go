package main

import (
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/scishell/scishell/internal/testenv"
)

// withOwnMounts runs a test in a process with a mount namespace of its own, so that what it mounts
// is seen by nobody else and goes when it ends.
func withOwnMounts(t *testing.T, test func(t *testing.T, p *project)) {
	const outer = "SCISHELL_TEST_OUTER_MOUNTS"
	namespace, err := os.Readlink("/proc/self/ns/mnt")
	check(t, err)
	if from := os.Getenv(outer); from != "" && from != namespace {
		// The copies here of other tests' mounts would keep those alive.
		mounts, err := os.ReadFile("/proc/self/mounts")
		check(t, err)
		for line := range strings.Lines(string(mounts)) {
			if fields := strings.Fields(line); fields[2] == "fuse.scishell" {
				_ = syscall.Unmount(fields[1], syscall.MNT_DETACH)
			}
		}
		witnessed(t, test)
		return
	}
	t.Parallel()
	testenv.FUSE(t)
	unshare, flags := testenv.Tool(t, "unshare"), []string{"--mount", "--propagation=private"}
	if os.Geteuid() != 0 {
		flags = append(flags, "--map-root-user")
	}
	if said, err := exec.Command(unshare, append(flags, "true")...).CombinedOutput(); err != nil {
		testenv.Missing(t, "a mount namespace cannot be made: "+string(said))
	}
	self, err := os.Executable()
	check(t, err)
	inner := exec.Command(unshare, append(flags, self, "-test.v", "-test.run=^"+t.Name()+"$")...)
	inner.Env = append(os.Environ(), outer+"="+namespace)
	said, err := inner.CombinedOutput()
	if t.Logf("%s", said); err != nil || !strings.Contains(string(said), "--- PASS: "+t.Name()) {
		t.Fail()
	}
}

// wantFullDisk checks that a run failed for want of room, by our account or that of its program.
func wantFullDisk(t *testing.T, got outcome) {
	t.Helper()
	wantSame(t, "exit status", []int{got.status}, statusFailed)
	// SQLite does not tell why it failed, so once there is room again the cause can only be suggested.
	if !strings.Contains(got.stderr, "No space left on device") && !strings.Contains(got.stderr, "that the disk has room") {
		wantParts(t, got.stderr, "the disk is full")
	}
}

// leaveRoom resizes the tmpfs of the project so that so many bytes are free.
func (p *project) leaveRoom(bytes uint64) {
	var disk syscall.Statfs_t
	p.must(syscall.Statfs(p.dir, &disk))
	p.must(syscall.Mount("", p.dir, "", syscall.MS_REMOUNT, fmt.Sprint("size=", (disk.Blocks-disk.Bfree)*uint64(disk.Bsize)+bytes)))
}

func TestF18AFullDiskIsNamedAndLosesNothing(t *testing.T) {
	const script = `sc.Files("in").Run("tr ab AB < in > upper", Keep("upper")).Named("upper").SaveFilesAt("out")`
	withOwnMounts(t, func(t *testing.T, p *project) {
		p.must(syscall.Mount("tmpfs", p.dir, "tmpfs", 0, "size=200M"))
		defer func() { p.must(syscall.Unmount(p.dir, syscall.MNT_DETACH)) }()
		version := func(n int) (input, result string) {
			input = fmt.Sprint(n) + strings.Repeat("ab", 512<<10)
			return input, strings.ToUpper(input)
		}
		input, older := version(0)
		p.write("in", input)
		p.output(script)
		failures := 0
		// The disk fills while the session starts, then while the input, the task's folder, its result and the saved file are written.
		for i, kilobytes := range []uint64{0, 20, 60, 120, 600, 1400, 1900, 2400, 2900, 3400} {
			input, newer := version(i + 1)
			p.write("in", input)
			p.leaveRoom(kilobytes << 10)
			got := p.finish(p.command("scishell", "run", "flow.sci"))
			saved := p.files("out")
			if got.status != 0 {
				failures++
				wantFullDisk(t, got)
			}
			if text := saved["in/upper"]; len(saved) != 1 || text != newer && (text != older || got.status == 0) {
				t.Errorf("out has %d files, and a result of %d bytes", len(saved), len(text))
			}
			wantSame(t, "the source is whole", []bool{p.read("in") == input}, true)
			p.scishell("log")
			p.wantSound()

			p.leaveRoom(100 << 20)
			p.output(script)
			p.wantFiles("out", map[string]string{"in/upper": newer})
			if p.wantNoScraps(); t.Failed() {
				t.Fatalf("that was with %d KB free", kilobytes)
			}
			older = newer
		}
		if failures < 8 {
			t.Errorf("only %d runs failed", failures)
		}
		_, first := version(0)
		wantSame(t, "copies of the first version", []bool{len(p.holding(first)) > 0}, true)

		// The remedy that the message names must work where it is needed.
		p.write("in", "new"+input)
		p.leaveRoom(0)
		p.scishell("gc", "--keep", "1")
		p.output(script)
		p.wantSound()
	})
}

// failingDisk shows a folder, and refuses the changes to it from the first-th to the last-th.
type failingDisk struct {
	fuse.RawFileSystem
	count, first, last atomic.Int64
	refused            atomic.Pointer[string] // the first that was
}

func (d *failingDisk) change(what string, do func() fuse.Status) fuse.Status {
	n := d.count.Add(1)
	if n < d.first.Load() || n > d.last.Load() {
		return do()
	}
	d.refused.CompareAndSwap(nil, &what)
	return fuse.Status(syscall.ENOSPC)
}

type cancel = <-chan struct{}

func (d *failingDisk) Create(c cancel, in *fuse.CreateIn, name string, out *fuse.CreateOut) fuse.Status {
	return d.change("create "+name, func() fuse.Status { return d.RawFileSystem.Create(c, in, name, out) })
}

func (d *failingDisk) Mkdir(c cancel, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	return d.change("mkdir "+name, func() fuse.Status { return d.RawFileSystem.Mkdir(c, in, name, out) })
}

func (d *failingDisk) Rename(c cancel, in *fuse.RenameIn, from, to string) fuse.Status {
	return d.change("rename to "+to, func() fuse.Status { return d.RawFileSystem.Rename(c, in, from, to) })
}

func (d *failingDisk) Write(c cancel, in *fuse.WriteIn, data []byte) (written uint32, status fuse.Status) {
	status = d.change(fmt.Sprintf("write %.30q", data), func() fuse.Status {
		written, status = d.RawFileSystem.Write(c, in, data)
		return status
	})
	return written, status
}

func (d *failingDisk) Fsync(cancel, *fuse.FsyncIn) fuse.Status {
	return d.change("fsync", func() fuse.Status { return fuse.OK })
}

func (d *failingDisk) FsyncDir(c cancel, in *fuse.FsyncIn) fuse.Status { return d.Fsync(c, in) }

// mountFailingDisk shows the project in another folder. The test itself must keep out of that.
func (p *project) mountFailingDisk() (*failingDisk, string) {
	root, err := fs.NewLoopbackRoot(p.dir)
	p.must(err)
	disk, view := &failingDisk{RawFileSystem: fs.NewNodeFS(root, &fs.Options{})}, p.t.TempDir()
	server, err := fuse.NewServer(disk, view, &fuse.MountOptions{
		DirectMount: true, MaxWrite: 1 << 20, DisableXAttrs: true, DisabledCapabilities: fuse.CAP_PASSTHROUGH, Logger: log.New(io.Discard, "", 0),
	})
	p.must(err)
	go server.Serve()
	p.must(server.WaitMount())
	p.t.Cleanup(func() { p.must(syscall.Unmount(view, syscall.MNT_DETACH)) })
	return disk, view
}

// The failures come from beneath the program, and so reach the database, the history and saved files
// as well as the store.
func TestF18AFlowSurvivesAFailureOfEachWriteInTurn(t *testing.T) {
	stride := int64(59)
	if exhaustive() {
		stride = 1
	}
	withOwnMounts(t, func(t *testing.T, project *project) {
		p := project.withSaltedFlow(20000)
		disk, view := p.mountFailingDisk()
		failures := 0
		for n := int64(1); ; n += stride {
			p.startAfresh()
			p.started()
			disk.count.Store(0)
			disk.refused.Store(nil)
			disk.first.Store(n)
			// Half the failures pass and half last; under the other mount mode it is the other half.
			if disk.last.Store(n); (n%2 == 0) == (p.variable("SCISHELL_MOUNT") == "dir") {
				disk.last.Store(1 << 60)
			}
			cmd := p.command("sh", append([]string{"-c", `cd "$0" && exec scishell "$@"`, view}, saltedArgs(1, "out")...)...)
			cmd.Env = append(cmd.Env, "SCISHELL_WORKSPACE="+filepath.Join(view, ".scishell"))
			got := p.finish(cmd)
			refused := disk.refused.Load()
			if refused == nil {
				t.Logf("%d writes, and %d runs that failed", n, failures)
				break
			}
			if got.status == 0 {
				p.wantFiles("out", p.results(1))
			} else {
				failures++
				wantFullDisk(t, got)
			}
			p.until("the end of all processes", func() bool { return len(processesOf(view)) == 0 })
			if p.recoverFrom(got.stdout, 1, 1); t.Failed() {
				t.Fatalf("that was with failures from write %d (%s) to %d; the run said:\n%s", n, *refused, disk.last.Load(), got.stderr)
			}
		}
		if failures == 0 {
			t.Error("no run failed")
		}
	})
}
