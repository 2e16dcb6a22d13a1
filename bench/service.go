package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/scishell/scishell/internal/settings"
)

const (
	clients     = 32
	warmQueries = 20
)

func (b *bench) service() (rows []row, err error) {
	s, count := b.sizes(1), 10*(2+b.repeats)
	query := workloads[slices.IndexFunc(workloads, func(w workload) bool { return w.name == "query" })]
	if _, _, err := b.prepareRounds(query, s); err != nil {
		return nil, err
	}
	want, err := b.runWorkload(query, s, plainGo, count)
	if err != nil {
		return nil, err
	}
	b.log.Print("The job server")
	err = b.withServer(s, func(server jobServer) error {
		byHTTP, inShell, err := b.queryInTurns(server, b.workloadBy(settings.Full, query, s, count), want)
		if err != nil {
			return err
		}
		duration := time.Duration(b.scaled(60, 2)) * time.Second
		answered, memory, err := server.flood(want.answers, duration)
		third := len(memory) / 3
		rows = []row{
			{query.title(s) + ", by HTTP", byHTTP, "the shell", inShell,
				compared("at most 5 ms more", func(ours, theirs float64) bool { return ours <= theirs+0.005 })},
			{fmt.Sprintf("Time for each answer to %d clients, for %v", clients, duration), seconds(duration.Seconds()).per(max(answered, 1)), "the shell", inShell, nil},
			{"Memory in the last third of that", byteCount(memory[2*third:]...), "the second third", byteCount(memory[third : 2*third]...), within(1.1)},
		}
		return err
	})
	return rows, err
}

// queryInTurns has the server and a shell answer the same queries, ten at a time.
func (b *bench) queryInTurns(server jobServer, shell maker, want rounds) (byHTTP, inShell figure, err error) {
	const perTurn = 10
	var times []float64
	got, err := b.takeTurns(match{len(want.answers), perTurn, func(first int) error {
		for round := first; round < first+perTurn; round++ {
			start := time.Now()
			if err := server.query(round, want.answers[round]); err != nil {
				return err
			}
			times = append(times, time.Since(start).Seconds())
		}
		return nil
	}}, shell)
	if err != nil {
		return byHTTP, inShell, err
	}
	return seconds(times[warmQueries:]...), seconds(got[0].seconds[warmQueries:]...), got[0].agreeWith("the shell", want)
}

// jobServer is a running server that has the intervals cached.
type jobServer struct {
	url, token string
	pid        int
	client     *http.Client
}

func (b *bench) withServer(s sizes, use func(jobServer) error) error {
	script, err := os.ReadFile(b.script("service"))
	if err != nil {
		return err
	}
	return b.inFreshFolder(func(dir string) error {
		cmd := b.scishell(dir, "serve", "--addr", "127.0.0.1:0", "--context", "bench")
		cmd.Stderr = b.log.Writer()
		stdout, err := cmd.StdoutPipe()
		if err == nil {
			err = cmd.Start()
		}
		if err != nil {
			return err
		}
		defer func() { _, _ = cmd.Process.Signal(syscall.SIGTERM), cmd.Wait() }()
		line, err := bufio.NewReader(stdout).ReadString('\n')
		if err != nil {
			return fmt.Errorf("the server did not start: %w", err)
		}
		server := jobServer{pid: cmd.Process.Pid, client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: clients}}}
		server.url, server.token, _ = strings.Cut(strings.TrimSpace(line[strings.Index(line, "http"):]), "?token=")
		if _, err := server.post("binaries/bench", string(script)); err != nil {
			return err
		}
		if err := server.run("Load", fmt.Sprintf("path = %q", s.intervalsPath(0)), strconv.Itoa(s.intervals)); err != nil {
			return err
		}
		return use(server)
	})
}

func (s jobServer) post(path, body string) (result string, err error) {
	request, err := http.NewRequest(http.MethodPost, s.url+path, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	request.Header.Set("Authorization", "Bearer "+s.token)
	response, err := s.client.Do(request)
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(response.Body)
	var reply struct{ Result json.RawMessage }
	if err = errors.Join(err, response.Body.Close(), json.Unmarshal(text, &reply)); err == nil && response.StatusCode > http.StatusCreated {
		err = fmt.Errorf("%s: %s %s", path, response.Status, text)
	}
	return string(reply.Result), err
}

func (s jobServer) run(function, config, want string) error {
	got, err := s.post("jobs?appName=bench&context=bench&sync=true&timeout=120&classPath="+function, config)
	if err != nil {
		return err
	}
	return agree("the job "+function+" with "+config, got, want)
}

func (s jobServer) query(round int, want string) error {
	return s.run("Query", fmt.Sprint("round = ", round), want)
}

// flood has all clients ask for a time, and samples the memory of the server and its context.
// Any error or wrong answer fails it.
func (s jobServer) flood(answers []string, duration time.Duration) (answered int, memory []float64, err error) {
	var asked atomic.Int64
	var asking sync.WaitGroup
	failures, end := make([]error, clients), time.Now().Add(duration)
	for client := range clients {
		asking.Go(func() {
			for failures[client] == nil && time.Now().Before(end) {
				round := int(asked.Add(1)) % len(answers)
				failures[client] = s.query(round, answers[round])
			}
		})
	}
	const samples = 60
	for range samples {
		time.Sleep(duration / samples)
		memory = append(memory, residentTree(strconv.Itoa(s.pid)))
	}
	asking.Wait()
	return int(asked.Load()), memory, errors.Join(failures...)
}
