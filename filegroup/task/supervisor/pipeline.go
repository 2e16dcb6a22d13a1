package supervisor

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"syscall"
)

// started is a stage with its process, or with its status once it has no process.
type started struct{ pid, status int }

func closeFD(fd int) { _ = syscall.Close(fd) } // nothing is written through the supervisor's own copies

// startPipeline starts each stage that it can in one process group, which is 0 if there is none.
// Like a shell, it says on stderr why it cannot start a stage, and goes on with the others.
func startPipeline(p Program, stdout, stderr int) (group int, stages []started) {
	input := 0
	for i, stage := range p.Stages {
		pipe := []int{0, stdout}
		last := i == len(p.Stages)-1
		if !last {
			if err := syscall.Pipe(pipe); err != nil {
				return group, append(stages, complain(stderr, "pipe", err, CannotRun))
			}
			syscall.CloseOnExec(pipe[0])
			syscall.CloseOnExec(pipe[1])
		}
		stages = append(stages, startStage(p, stage, group, [3]int{input, pipe[1], stderr}))
		if group == 0 {
			group = stages[i].pid
		}
		if input != 0 {
			closeFD(input)
		}
		if input = pipe[0]; !last {
			closeFD(pipe[1])
		}
	}
	return group, stages
}

func startStage(p Program, stage Stage, group int, fds [3]int) started {
	for _, r := range stage.Redirects {
		if r.Path == "" {
			fds[r.Descriptor] = fds[r.CopyOf]
			continue
		}
		fd, err := 0, error(syscall.EINTR)
		for errors.Is(err, syscall.EINTR) {
			fd, err = syscall.Open(p.resolve(r.Path), r.Flags|syscall.O_CLOEXEC, 0o666)
		}
		if err != nil {
			return complain(fds[2], r.Path, err, 1)
		}
		defer closeFD(fd)
		fds[r.Descriptor] = fd
	}
	attributes := &syscall.ProcAttr{
		Dir: p.Dir, Env: p.Env, Sys: processAttributes(group),
		Files: []uintptr{uintptr(fds[0]), uintptr(fds[1]), uintptr(fds[2])},
	}
	pid, err := syscall.ForkExec(stage.Path, stage.Argv, attributes)
	if errors.Is(err, syscall.ENOEXEC) && looksLikeText(p.resolve(stage.Path)) {
		pid, err = syscall.ForkExec(p.Shell, append([]string{p.Shell, stage.Path}, stage.Argv[1:]...), attributes)
	}
	switch {
	case err == nil:
		return started{pid: pid}
	case !errors.Is(err, syscall.ENOENT):
		return complain(fds[2], stage.Argv[0], err, CannotRun)
	case looksLikeText(p.resolve(stage.Path)):
		return complain(fds[2], stage.Argv[0]+": the interpreter on its #! line", err, NotFound)
	}
	return complain(fds[2], stage.Argv[0], err, NotFound)
}

func complain(stderr int, about string, err error, status int) started {
	words := err.Error()
	_, _ = syscall.Write(stderr, []byte(about+": "+strings.ToUpper(words[:1])+words[1:]+"\n")) // the status still tells
	return started{status: status}
}

func (p Program) resolve(path string) string {
	if strings.HasPrefix(path, "/") {
		return path
	}
	return p.Dir + "/" + path
}

func looksLikeText(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	head := make([]byte, 80)
	n, _ := file.Read(head)
	return !bytes.Contains(head[:n], []byte{0})
}
