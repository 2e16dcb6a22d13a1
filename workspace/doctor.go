package workspace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/interp/compile"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/vfs"
)

// How a check came out.
const (
	works   = "ok"
	limited = "limited" // scishell works, but slower or with less
	broken  = "broken"  // scishell cannot work as it is set up
)

// lowSpace is the free space below which Doctor warns.
const lowSpace = 1 << 30

// Diagnosis is what this machine supports.
type Diagnosis struct {
	Format   int               `json:"format"`
	Usable   bool              `json:"usable"` // no check is broken
	Checks   []check           `json:"checks"`
	Settings map[string]string `json:"settings"`
}

type check struct {
	Name   string `json:"name"`
	Status string `json:"status"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty"`
}

// Doctor tries out what scishell would use, where it would use it. It does not make the workspace.
func Doctor(ctx context.Context, s settings.Settings) (*Diagnosis, error) {
	d := &Diagnosis{Format: provenance.ReportFormat, Settings: map[string]string{"repository": s.Repository}}
	for _, setting := range settings.All() {
		d.Settings[setting.Name] = setting.Get(s)
	}
	near := s.Workspace
	for _, err := os.Stat(near); errors.Is(err, fs.ErrNotExist); _, err = os.Stat(near) {
		near = filepath.Dir(near)
	}
	d.Checks = []check{checkWorkspace(s.Workspace), checkSpace(near)}
	probe, err := os.MkdirTemp(near, ".scishell-doctor-")
	if err != nil {
		d.Checks[0] = check{"workspace", broken, fmt.Sprintf("cannot write in %s: %v", near, errors.Unwrap(err)),
			"work in a folder that you can write to, or name one with --workspace"}
	} else {
		defer func() { _ = os.RemoveAll(probe) }()
		d.Checks = append(d.Checks, checkLocks(probe), checkReflinks(probe), checkFUSE(ctx, probe, s.Mount))
	}
	d.Checks = append(d.Checks, checkBash(ctx), checkNative(s.Compile), checkKernels(), checkGit(ctx))
	d.Checks = append(d.Checks, checkOpenCL(ctx)...)
	d.Checks = append(d.Checks, checkSpark(ctx, s.Master)...)
	d.Usable = !slices.ContainsFunc(d.Checks, func(c check) bool { return c.Status == broken })
	return d, ctx.Err()
}

// lacking is the status of something that is missing, given whether the settings insist on it.
func lacking(required bool) string {
	if required {
		return broken
	}
	return limited
}

func checkWorkspace(dir string) check {
	if !sqlite.Exists(dir) {
		return check{"workspace", works, dir + " will be made by the first session", ""}
	}
	w, err := Open(dir)
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		return check{"workspace", broken, err.Error(), "see `scishell verify`"}
	}
	return check{"workspace", works, dir + " holds " + size.Format(treeSize(dir)), ""}
}

func checkSpace(dir string) check {
	var stat unix.Statfs_t
	if err := unix.Statfs(dir, &stat); err != nil {
		return check{"space", limited, "cannot be measured: " + err.Error(), ""}
	}
	const remedy = "run `scishell gc --keep 1`, or put the workspace on a larger disk with --workspace"
	free := int64(stat.Bavail * uint64(stat.Bsize))
	switch {
	case stat.Files > 0 && stat.Ffree < 10_000:
		return check{"space", lacking(stat.Ffree == 0), fmt.Sprintf("the disk has room for only %d more files", stat.Ffree), remedy}
	case free < lowSpace:
		return check{"space", lacking(free == 0), "only " + size.Format(free) + " free", remedy}
	}
	return check{"space", works, size.Format(free) + " free", ""}
}

func probeFile(dir, name string) (vfs.File, error) {
	return vfs.OS{}.OpenFile(filepath.Join(dir, name), os.O_RDWR|os.O_CREATE, 0o600)
}

func checkLocks(dir string) check {
	file, err := probeFile(dir, "lock")
	if err == nil {
		err = errors.Join(file.Lock(unix.LOCK_EX|unix.LOCK_NB), file.Close())
	}
	if err != nil {
		return check{"locks", broken, err.Error(), "mount the file system with flock support, or put the workspace on a local disk"}
	}
	return check{"locks", works, "several sessions can share the workspace", ""}
}

func checkReflinks(dir string) check {
	if err := tryReflink(dir); err != nil {
		return check{"reflinks", limited, "this file system cannot share blocks, so loading and saving copy files",
			"for very large files, keep the workspace with the data on XFS or Btrfs, on Linux"}
	}
	return check{"reflinks", works, "loading and saving share blocks and copy nothing", ""}
}

func tryReflink(dir string) (err error) {
	source, err := probeFile(dir, "source")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	if _, err := source.WriteAt(make([]byte, 8<<10), 0); err != nil {
		return err
	}
	clone, err := probeFile(dir, "clone")
	if err != nil {
		return err
	}
	return errors.Join(clone.CloneFrom(source), clone.Close())
}

func checkFUSE(ctx context.Context, dir, setting string) check {
	if setting == "dir" {
		return check{"FUSE", works, "not used, since mount is dir", ""}
	}
	err := tryFUSE(ctx, dir)
	if err == nil {
		return check{"FUSE", works, "tasks run in a mount: inputs are not copied, and reads are seen", ""}
	}
	c := check{"FUSE", lacking(setting == "fuse"), err.Error(), "use --mount dir"}
	if unavailable := (*mount.UnavailableError)(nil); errors.As(err, &unavailable) {
		c.Detail, c.Remedy = unavailable.Cause, unavailable.Remedy
	}
	if c.Status == limited {
		c.Detail += "; tasks run in plain folders, with the same results"
	}
	return c
}

// tryFUSE mounts a folder and looks at a file in it.
func tryFUSE(ctx context.Context, dir string) (err error) {
	st, err := store.Open(filepath.Join(dir, "store"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, st.Close()) }()
	stage, err := mount.FUSE(st, filepath.Join(dir, "fuse"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stage.Close()) }()
	folder, err := stage.Folder(ctx, []mount.File{{Path: "probe", Digest: store.Sum(nil), Mode: 0o644}})
	if err != nil {
		return err
	}
	_, err = os.Stat(filepath.Join(folder.Path(), "probe"))
	return errors.Join(err, folder.Remove())
}

// ask returns the first line that a program prints.
func ask(ctx context.Context, program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.WaitDelay = time.Second
	out, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("%s is not on PATH", program)
	}
	if err != nil {
		return "", fmt.Errorf("%s does not run: %w", program, err)
	}
	line, _, _ := strings.Cut(string(out), "\n")
	return line, nil
}

func checkBash(ctx context.Context) check {
	version, err := ask(ctx, "bash", "--norc", "-c", `echo "$BASH_VERSION at $BASH"`)
	if err != nil {
		return check{"bash", broken, err.Error() + ", and Run needs it", "install bash"}
	}
	return check{"bash", works, version, ""}
}

func checkGit(ctx context.Context) check {
	version, err := ask(ctx, "git", "--version")
	if err != nil {
		return check{"git", limited, err.Error() + "; the history is written all the same", "install git to browse it"}
	}
	return check{"git", works, version, ""}
}

func checkNative(setting string) check {
	const name = "native speed"
	if setting == "never" {
		return check{name, works, "not used, since compile is never", ""}
	}
	tools, err := compile.Probe()
	if err != nil {
		cause, remedy, _ := strings.Cut(err.Error(), "; ")
		return check{name, lacking(setting == "always"), cause + ", so functions stay interpreted", remedy}
	}
	return check{name, works, tools, ""}
}

// WriteText implements Report.
func (d *Diagnosis) WriteText(w io.Writer, width int) error {
	out := printer{w: w, width: width}
	for _, c := range d.Checks {
		out.line("%-7s  %-12s  %s", c.Status, c.Name, c.Detail)
		if c.Remedy != "" {
			out.line("%23sRemedy: %s", "", c.Remedy)
		}
	}
	out.line("\nSettings in force:")
	for _, name := range append(slice.Map(settings.All(), func(s settings.Setting) string { return s.Name }), "repository") {
		out.line("  %-18s %s", name, d.Settings[name])
	}
	return out.err
}
