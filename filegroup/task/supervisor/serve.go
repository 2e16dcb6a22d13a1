package supervisor

import (
	"errors"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"
)

// A supervisor is told by its name, and finds its ends of the socket and the lifeline here.
const (
	processName = "sci-task-supervisor"
	socketFD    = 3
	lifelineFD  = 4
)

const (
	grace    = time.Second     // between SIGTERM and SIGKILL
	patience = 5 * time.Second // with a process that SIGKILL does not end
)

// Taking over here, before main, works in any program that links this package.
func init() {
	if len(os.Args) == 1 && os.Args[0] == processName {
		new(server).serve()
		syscall.Exit(0)
	}
}

// server is the supervisor's own side.
type server struct {
	mu       sync.Mutex
	group    int       // of the running program, or 0
	deadline time.Time // once told to stop: when politeness ends
}

func (s *server) serve() {
	syscall.CloseOnExec(socketFD)
	syscall.CloseOnExec(lifelineFD)
	settleIn()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	go func() {
		<-signals
		if !s.stop(grace) {
			syscall.Exit(0)
		}
	}()
	go s.watch()
	socket := os.NewFile(socketFD, "socket")
	for {
		program, streams, err := readProgram(socket)
		if err != nil {
			return
		}
		result, clean := s.run(program, streams)
		_, stopped := s.stopping()
		if stopped && result.Status == 0 {
			result.Status = FromSignal + int(syscall.SIGTERM) // however politely it left, it did not finish
		}
		if reusable := clean && !stopped; writeResult(socket, result, reusable) != nil || !reusable {
			return
		}
	}
}

// watch stops the program when asked to, and kills it when there is nobody left to ask.
func (s *server) watch() {
	lifeline := os.NewFile(lifelineFD, "lifeline")
	for {
		if _, err := lifeline.Read(make([]byte, 1)); err != nil {
			s.stop(0)
			return
		}
		s.stop(grace)
	}
}

// stop ends the running program within the given time, and reports whether there is one.
func (s *server) stop(within time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.deadline = time.Now().Add(within)
	if s.group == 0 {
		return false
	}
	if within == 0 {
		signalAll(s.group, syscall.SIGKILL)
		return true
	}
	signalAll(s.group, syscall.SIGTERM)
	time.AfterFunc(within, func() { s.stop(0) })
	return true
}

func (s *server) stopping() (deadline time.Time, stopped bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.deadline, !s.deadline.IsZero()
}

func signalAll(group int, signal syscall.Signal) {
	strays := descendantsOutside(group) // found first, while their parents still lead to them
	_ = syscall.Kill(-group, signal)
	for _, pid := range strays {
		_ = syscall.Kill(pid, signal)
	}
}

// start starts the stages of a program, unless we have been told to stop. It returns their process group.
func (s *server) start(p Program, streams []int) (group int, stages []started) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, fd := range streams {
		syscall.CloseOnExec(fd)
		defer closeFD(fd)
	}
	if s.deadline.IsZero() {
		s.group, stages = startPipeline(p, streams[0], streams[1])
	}
	return s.group, stages
}

// run runs one program, and reports whether all its processes have gone.
func (s *server) run(p Program, streams []int) (result Result, clean bool) {
	group, stages := s.start(p, streams)
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.group = 0
	}()
	if result.await(stages); group == 0 {
		return result, true
	}
	var killed time.Time
	for pause := 100 * time.Microsecond; ; pause = min(2*pause, 20*time.Millisecond) {
		pid := 1
		for pid > 0 {
			pid, _ = result.reap(syscall.WNOHANG)
		}
		inGroup := syscall.Kill(-group, 0) == nil
		if pid < 0 && !inGroup {
			return result, true
		}
		deadline, stopped := s.stopping()
		switch {
		case stopped && time.Now().Before(deadline), !stopped && p.Waits && inGroup && result.Status == 0:
		case killed.IsZero():
			killed = time.Now()
			fallthrough
		case time.Since(killed) < patience:
			signalAll(group, syscall.SIGKILL)
		default:
			return result, false
		}
		time.Sleep(pause)
	}
}

// await waits for the stages to end, and sets the status.
func (r *Result) await(stages []started) {
	isRunning := func(s started) bool { return s.pid != 0 }
	for slices.ContainsFunc(stages, isRunning) {
		pid, status := r.reap(0)
		for i := range stages {
			switch stage := &stages[i]; {
			case pid < 0:
				*stage = started{status: CannotRun}
			case pid != stage.pid:
			case status.Signaled():
				*stage = started{status: FromSignal + int(status.Signal())}
			default:
				*stage = started{status: status.ExitStatus()}
			}
		}
	}
	for i, stage := range stages {
		if stage.status != 0 && (stage.status != FromSignal+int(syscall.SIGPIPE) || i == len(stages)-1) {
			r.Status = stage.status
		}
	}
}

// reap collects one child and adds what it used. The pid is -1 if there is no child left.
func (r *Result) reap(options int) (pid int, status syscall.WaitStatus) {
	var usage syscall.Rusage
	for err := error(syscall.EINTR); errors.Is(err, syscall.EINTR); {
		pid, err = syscall.Wait4(-1, &status, options, &usage)
	}
	if pid > 0 {
		r.CPU += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		r.PeakMemory = max(r.PeakMemory, usage.Maxrss*maxrssUnit)
	}
	return pid, status
}
