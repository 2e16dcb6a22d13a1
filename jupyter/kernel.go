// Package jupyter is the Jupyter kernel: a front end on a session that speaks Jupyter's messaging protocol.
//
// transport.go, connection.go and message.go carry requests, and kernel.go hands them out. execute.go
// runs cells, whose items output.go turns into messages. spec.go tells Jupyter how to start the kernel.
package jupyter

import (
	"context"
	"os"
	"os/signal"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/go-zeromq/zmq4"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/session"
)

// Config says how a kernel runs.
type Config struct {
	ConnectionFile string
	// Open starts the session when it is first needed. The notebook shows its error, and the next cell tries again.
	Open func() (*session.Session, error)
	Echo session.Echo
}

// queueLength is how many requests wait in the kernel; more wait in their sockets.
const queueLength = 4096

type kernel struct {
	*connection
	config Config
	life   context.Context
	end    context.CancelFunc

	// Only the goroutine that answers the shell socket uses these.
	queue   chan request
	doomed  int // how many of the queue's requests came before the news that a cell had failed
	session *session.Session
	history history

	mu       sync.Mutex
	stopCell context.CancelFunc // nil between cells
}

// Serve runs the kernel until Jupyter shuts it down or dies, or ctx ends. SIGINT stops a cell and not the kernel.
func Serve(ctx context.Context, config Config) error {
	file, err := readConnectionFile(config.ConnectionFile)
	if err != nil {
		return err
	}
	k := &kernel{config: config, queue: make(chan request, queueLength)}
	if k.connection, err = connect(file); err != nil {
		return err
	}
	defer k.close()
	k.life, k.end = context.WithCancel(ctx)
	defer k.end()

	go k.watch()
	go k.receive(k.control, k.answerControl)
	go k.receive(k.shell, func(r request) { k.queue <- r })
	for k.life.Err() == nil {
		select {
		case r := <-k.queue:
			k.answerShell(r)
		case <-k.life.Done():
		}
	}
	if k.session == nil {
		return nil
	}
	return k.session.Close(ctx, ctx.Err())
}

// watch takes SIGINT for an interrupt, and ends the kernel when the Jupyter that started it has died.
func (k *kernel) watch() {
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	defer signal.Stop(interrupts)
	parent, _ := strconv.Atoi(os.Getenv("JPY_PARENT_PID"))
	// A parent in a container's namespace, or behind a wrapper, is not ours to watch.
	watched := parent == os.Getppid()
	for {
		select {
		case <-interrupts:
			k.interrupt()
		case <-time.After(time.Second):
			if watched && os.Getppid() != parent {
				k.end()
			}
		case <-k.life.Done():
			return
		}
	}
}

// answer replies to a request with what reply returns, unless that is nil, and is busy meanwhile.
func (k *kernel) answer(socket zmq4.Socket, r request, reply func(request) object) {
	k.publish(r, "status", object{"execution_state": "busy"})
	if content := reply(r); content != nil {
		if content["status"] == nil {
			content["status"] = "ok"
		}
		k.send(socket, k.encode(r.route, r, strings.TrimSuffix(r.kind, "_request")+"_reply", content))
	}
	k.publish(r, "status", object{"execution_state": "idle"})
	if r.kind == "shutdown_request" {
		k.end()
	}
}

// answerControl answers the requests that do not wait for a cell.
func (k *kernel) answerControl(r request) { k.answer(k.control, r, k.manage) }

func (k *kernel) manage(r request) object {
	switch r.kind {
	case "kernel_info_request":
		return info()
	case "interrupt_request":
		k.interrupt()
		return object{}
	case "shutdown_request":
		return object{"restart": r.content.Restart}
	}
	if strings.HasSuffix(r.kind, "_request") {
		return failure("Unsupported", "scishell does not answer "+r.kind)
	}
	return nil
}

func (k *kernel) answerShell(r request) {
	doomed := k.doomed > 0
	k.doomed = max(k.doomed-1, 0)
	k.answer(k.shell, r, func(r request) object {
		switch r.kind {
		case "execute_request":
			if doomed {
				return object{"status": "aborted"}
			}
			return k.execute(r)
		case "complete_request":
			return k.complete(r.content)
		case "inspect_request":
			return k.inspect(r.content)
		case "is_complete_request":
			return isComplete(r.content.Code)
		case "history_request":
			return object{"history": k.history.find(r.content.historyQuery)}
		case "comm_info_request":
			return object{"comms": object{}}
		}
		return k.manage(r)
	})
}

func info() object {
	return object{
		"protocol_version": protocolVersion, "implementation": "scishell", "implementation_version": engine.Version(),
		"language_info": object{
			"name": "go", "version": strings.TrimPrefix(runtime.Version(), "go"), "mimetype": "text/x-go", "file_extension": ".sci",
		},
		"banner":     "scishell: type Go, with sc ready. Tab completes, and ?Name explains.",
		"help_links": []object{},
	}
}

// failure is the content of a reply that tells of an error. Front ends show only its traceback.
func failure(name, text string) object {
	lines := strings.Split(strings.TrimRight(text, "\n"), "\n")
	return object{"status": "error", "ename": name, "evalue": lines[0], "traceback": lines}
}

// open returns the session, which it starts if need be.
func (k *kernel) open() (s *session.Session, err error) {
	if k.session == nil {
		k.session, err = k.config.Open()
	}
	return k.session, err
}
