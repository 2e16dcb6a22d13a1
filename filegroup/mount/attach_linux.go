package mount

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

const maxWrite = 1 << 20

// A style is the way in which the kernel gets at the bytes of a mount's files.
type style int

const (
	writingBack style = iota
	passingThrough
	onlyReading
)

// Mount is a mounted file system.
type Mount struct {
	path     string
	watchdog *exec.Cmd
	lifeline *os.File
	done     chan struct{}
	closing  sync.Once
}

// watchdogScript unmounts $1 if its input ends without a line, as it does when we are killed.
// (The mount option auto_unmount is meant for this, but can hang.)
const watchdogScript = `trap '' HUP INT TERM; read line || "$2" -uzq -- "$1" || umount -lc -- "$1"`

// attach mounts a file system at an empty folder. It does what go-fuse could, but keeps the device
// from leaking to programs that we start, and the words of fusermount3 for the error message.
func attach(fsys fuse.RawFileSystem, path string, how style) (*Mount, error) {
	m := &Mount{path: path, done: make(chan struct{})}
	m.watchdog = exec.Command("/bin/sh", "-c", watchdogScript, "sci-mount-watchdog", path, fusermount())
	m.watchdog.Dir, m.watchdog.SysProcAttr = "/", &syscall.SysProcAttr{Setsid: true}
	watched, lifeline, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	m.watchdog.Stdin, m.lifeline = watched, lifeline
	err = m.watchdog.Start()
	if _ = watched.Close(); err != nil {
		_ = lifeline.Close()
		return nil, &UnavailableError{err.Error(), "a mount needs /bin/sh to clear it away after a crash"}
	}
	device, err := m.openDevice(how == onlyReading)
	if err != nil {
		m.dismissWatchdog()
		return nil, err
	}
	options := &fuse.MountOptions{
		MaxWrite: maxWrite, MaxBackground: 64, DisableSplice: true, DisableXAttrs: true,
		DisableReadDirPlus:       true, // else listing a folder would look up every file in it
		ExplicitDataCacheControl: true, Logger: log.New(io.Discard, "", 0),
	}
	switch how {
	case writingBack:
		options.ExtraCapabilities = fuse.CAP_WRITEBACK_CACHE
	case passingThrough:
		// The depth lets the real files lie on an overlay, as they do in a container.
		options.ExtraCapabilities, options.MaxStackDepth = fuse.CAP_ATOMIC_O_TRUNC, 2
	}
	server, err := fuse.NewServer(fsys, fmt.Sprintf("/dev/fd/%d", device), options)
	if err != nil {
		_ = unmount(path)
		m.dismissWatchdog()
		return nil, &UnavailableError{err.Error(), "this kernel's FUSE is not one that scishell can use"}
	}
	go func() {
		defer close(m.done)
		server.Serve()
	}()
	return m, nil
}

func (m *Mount) dismissWatchdog() {
	_, _ = io.WriteString(m.lifeline, "\n") // it fails only if the watchdog is dead already
	_, _ = m.lifeline.Close(), m.watchdog.Wait()
}

// Done is closed once the file system is unmounted, by Close or by anybody else.
func (m *Mount) Done() <-chan struct{} { return m.done }

// Close unmounts, even if something is still using the files.
func (m *Mount) Close() (err error) {
	m.closing.Do(func() {
		defer m.dismissWatchdog()
		select {
		case <-m.done:
			return
		default:
		}
		if err = unmount(m.path); err != nil {
			return
		}
		select {
		case <-m.done:
		case <-time.After(100 * time.Millisecond): // a straggler is served until it lets go
		}
	})
	return err
}

func fusermount() string {
	if path, err := exec.LookPath("fusermount3"); err == nil {
		return path
	}
	if path, err := exec.LookPath("fusermount"); err == nil {
		return path
	}
	return "/bin/fusermount3"
}

// openDevice mounts, and returns the descriptor on which the kernel will ask.
func (m *Mount) openDevice(readOnly bool) (int, error) {
	device, err := unix.Open("/dev/fuse", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, &UnavailableError{"there is no /dev/fuse", "load the fuse module, or start the container with --device /dev/fuse --cap-add SYS_ADMIN"}
	}
	if err != nil {
		return 0, &UnavailableError{"cannot open /dev/fuse: " + err.Error(), "ask for it to have mode 0666, as is usual"}
	}
	options, flags := fmt.Sprintf("default_permissions,max_read=%d", maxWrite), uintptr(unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOATIME)
	if readOnly {
		flags |= unix.MS_RDONLY
	}
	own := fmt.Sprintf("%s,fd=%d,rootmode=40000,user_id=%d,group_id=%d", options, device, os.Geteuid(), os.Getegid())
	if unix.Mount("scishell", m.path, "fuse.scishell", flags, own) == nil {
		return device, nil
	}
	_ = unix.Close(device)
	if options += ",fsname=scishell,subtype=scishell,noatime"; readOnly {
		options += ",ro"
	}
	return m.askFusermount(options)
}

// askFusermount has the set-uid helper mount for an unprivileged user and hand the descriptor over.
func (m *Mount) askFusermount(options string) (int, error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer func() { _ = unix.Close(pair[0]) }()
	theirs := os.NewFile(uintptr(pair[1]), "fusermount")
	helper := exec.Command(fusermount(), "-o", options, "--", m.path)
	// It holds the lifeline too, so that the watchdog cannot come before the mount.
	helper.Env, helper.ExtraFiles = []string{"_FUSE_COMMFD=3"}, []*os.File{theirs, m.lifeline}
	helper.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	words, err := helper.CombinedOutput()
	_ = theirs.Close()
	if errors.Is(err, fs.ErrNotExist) {
		return 0, &UnavailableError{"fusermount3 is not installed", "install the package fuse3"}
	}
	if err != nil {
		return 0, &UnavailableError{complaint(words, err), "a container needs --cap-add SYS_ADMIN, and some network file systems cannot be mounted on"}
	}
	control := make([]byte, unix.CmsgSpace(4))
	_, size, _, _, err := unix.Recvmsg(pair[0], make([]byte, 1), control, unix.MSG_CMSG_CLOEXEC|unix.MSG_DONTWAIT)
	if err == nil {
		if messages, _ := unix.ParseSocketControlMessage(control[:size]); len(messages) == 1 {
			if fds, _ := unix.ParseUnixRights(&messages[0]); len(fds) == 1 {
				return fds[0], nil
			}
		}
	}
	return 0, &UnavailableError{helper.Path + " handed over no connection", "install the package fuse3"}
}

func complaint(words []byte, err error) string {
	if words = bytes.TrimSpace(words); len(words) == 0 {
		return err.Error()
	}
	return strings.ReplaceAll(string(words), "\n", "; ")
}

func unmount(path string) error {
	if unix.Unmount(path, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW) == nil {
		return nil
	}
	helper := exec.Command(fusermount(), "-uz", "--", path)
	helper.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if words, err := helper.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot unmount %s: %s", path, complaint(words, err))
	}
	return nil
}

// Detach unmounts what is left of a dead process's FUSE stage in dir.
func Detach(dir string) error {
	return errors.Join(detachDead(point(dir)), detachDead(point(filepath.Join(dir, largeFolder))))
}

func point(dir string) string { return filepath.Join(dir, "mount") }

// detachDead leaves a live mount, or none, alone.
func detachDead(path string) error {
	var status unix.Statfs_t
	if err := unix.Statfs(path, &status); errors.Is(err, unix.ENOTCONN) || errors.Is(err, unix.ECONNABORTED) {
		return unmount(path)
	}
	return nil
}
