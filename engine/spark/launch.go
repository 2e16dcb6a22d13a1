package spark

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/scishell/scishell/internal/size"
)

//go:embed driver.jar
var jar []byte

// The keys of --conf that are scishell's own.
const (
	waitKey   = "spark.scishell.wait"   // how long to wait for the driver to start, and for an executor
	memoryKey = "spark.scishell.memory" // what each worker keeps records in
)

const (
	defaultPatience = 2 * time.Minute
	dialTime        = 10 * time.Second
	exitTime        = 20 * time.Second
)

// process is a run of spark-submit.
type process struct {
	command  *exec.Cmd
	requests io.Closer
	exited   chan struct{}
	dir, log string
}

func launch(ctx context.Context, config Config) (*driver, error) {
	patience, err := ownConf(config.Conf)
	if err != nil {
		return nil, err
	}
	submit, err := Find(ctx, config.Master)
	if err != nil {
		return nil, err
	}
	p := &process{exited: make(chan struct{}), log: config.Log}
	requests, answers, err := p.start(submit, config)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot start Spark: %w", err), os.RemoveAll(p.dir))
	}
	d := &driver{
		config: config, patience: patience, out: newPipe(requests), process: p, launched: time.Now(),
		ready: make(chan struct{}), gone: make(chan struct{}), jobs: map[int64]*job{},
	}
	go func() {
		d.listen(answers)
		_ = answers.Close()
	}()
	return d, nil
}

// ownConf checks scishell's own keys, and returns how long to wait.
func ownConf(conf []string) (patience time.Duration, err error) {
	patience = defaultPatience
	for _, entry := range conf {
		switch key, value, _ := strings.Cut(entry, "="); {
		case key == waitKey:
			if patience, err = time.ParseDuration(value); err != nil || patience <= 0 {
				return 0, fmt.Errorf("--conf %s takes a time such as 90s or 10m, not %q", key, value)
			}
		case key == memoryKey:
			if bytes, err := size.Parse(value); err != nil || bytes < 1<<20 {
				return 0, fmt.Errorf("--conf %s takes a size such as 500M or 4G, not %q", key, value)
			}
		case strings.HasPrefix(key, "spark.scishell."):
			return 0, fmt.Errorf("--conf has no key %s; scishell's own are %s and %s", key, waitKey, memoryKey)
		}
	}
	return patience, nil
}

// Find returns the path of spark-submit, unless that is missing or the master is known to be out of reach.
func Find(ctx context.Context, master string) (string, error) {
	submit, err := findSubmit()
	if err != nil {
		return "", err
	}
	return submit, reach(ctx, master)
}

func findSubmit() (string, error) {
	const remedy = "set SPARK_HOME to Spark's folder (conda-forge's pyspark is one), or leave out --master"
	home := os.Getenv("SPARK_HOME")
	if home == "" {
		path, err := exec.LookPath("spark-submit")
		if err != nil {
			return "", errors.New("there is no Spark: SPARK_HOME is not set, and spark-submit is not on the PATH; " + remedy)
		}
		return path, nil
	}
	path, err := exec.LookPath(filepath.Join(home, "bin", "spark-submit"))
	if err != nil {
		return "", fmt.Errorf("there is no Spark in %s, since it lacks bin/spark-submit; %s", home, remedy)
	}
	return path, nil
}

// reach finds out in seconds what takes Spark a minute: that no standalone master is listening.
func reach(ctx context.Context, master string) (err error) {
	list, standalone := strings.CutPrefix(master, "spark://")
	if !standalone {
		return nil
	}
	for address := range strings.SplitSeq(list, ",") {
		var connection net.Conn
		if connection, err = (&net.Dialer{Timeout: dialTime}).DialContext(ctx, "tcp", address); err == nil {
			return connection.Close()
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok {
		err = failed.Err
	}
	return fmt.Errorf("cannot reach the Spark master %s (%w); start it, or give --master the address at the top of its web page", master, err)
}

// start runs the driver in a process group of its own, out of reach of the terminal's Ctrl-C.
func (p *process) start(submit string, config Config) (requests, answers *os.File, err error) {
	if p.dir, err = os.MkdirTemp("", "scishell-spark-"); err != nil {
		return nil, nil, err
	}
	jarPath, executable := filepath.Join(p.dir, "scishell.jar"), filepath.Join(p.dir, "scishell")
	if err := errors.Join(os.WriteFile(jarPath, jar, 0o600), copySelf(executable), os.MkdirAll(filepath.Dir(p.log), 0o777)); err != nil {
		return nil, nil, err
	}
	log, err := os.OpenFile(p.log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, nil, err
	}
	theirRequests, requests, err := os.Pipe()
	answers, theirAnswers, err2 := os.Pipe()
	defer func() { _, _, _ = log.Close(), theirRequests.Close(), theirAnswers.Close() }()

	args := []string{"--master", config.Master, "--deploy-mode", "client", "--name", config.Name, "--class", "scishell.Driver"}
	for _, entry := range config.Conf {
		args = append(args, "--conf", entry)
	}
	p.command, p.requests = exec.Command(submit, append(args, jarPath, executable)...), requests
	p.command.Stdout, p.command.Stderr, p.command.ExtraFiles = log, log, []*os.File{theirRequests, theirAnswers}
	p.command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err = errors.Join(err, err2); err == nil {
		err = p.command.Start()
	}
	if err != nil {
		_, _ = requests.Close(), answers.Close()
		return nil, nil, err
	}
	go func() {
		_ = p.command.Wait() // the log says more than its status
		close(p.exited)
	}()
	return requests, answers, nil
}

// copySelf copies the running executable, which an upgrade may since have taken from its path.
func copySelf(to string) (err error) {
	path := "/proc/self/exe"
	if runtime.GOOS != "linux" {
		if path, err = os.Executable(); err != nil {
			return err
		}
	}
	from, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = from.Close() }()
	file, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE, 0o700)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, from)
	return errors.Join(err, file.Close())
}

// lastWords returns the line of the log that best says why the process has ended.
func (p *process) lastWords() string {
	select {
	case <-p.exited:
	case <-time.After(exitTime):
		return "it closed its pipe"
	}
	if status, _ := p.command.ProcessState.Sys().(syscall.WaitStatus); status.Signaled() {
		return "it was stopped by the signal " + status.Signal().String()
	}
	text, _ := os.ReadFile(p.log) // without it, the status must do
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	for _, line := range slices.Backward(lines) {
		if strings.HasPrefix(line, "Error") || strings.HasPrefix(line, "Exception in thread") || strings.Contains(line, " ERROR ") {
			return line
		}
	}
	if last := lines[len(lines)-1]; last != "" && !strings.Contains(last, " INFO ") {
		return last
	}
	return p.command.ProcessState.String()
}

func (p *process) kill() {
	select {
	case <-p.exited:
	default:
		_ = syscall.Kill(-p.command.Process.Pid, syscall.SIGKILL) // it may have just ended
	}
}

// end closes the driver's input, upon which it stops its application.
func (p *process) end(keepLog bool) {
	_ = p.requests.Close()
	select {
	case <-p.exited:
	case <-time.After(exitTime):
		p.kill()
		<-p.exited
	}
	if _ = os.RemoveAll(p.dir); !keepLog {
		_ = os.Remove(p.log) // what stays does no harm
	}
}
