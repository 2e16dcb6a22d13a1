package main

import (
	"errors"
	"os"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/session"
)

func init() { register(workerCommand) }

func workerCommand() *cobra.Command {
	var config engine.WorkerConfig
	cmd := &cobra.Command{
		Use:    "worker",
		Short:  "Do a session's work on a Spark executor, which starts this itself",
		Args:   exactly(),
		Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if config.Executor == "" || term.IsTerminal(syscall.Stdin) {
				return usageErrorf("a Spark executor starts its worker; to use a cluster, give --master to the shell or to run")
			}
			resolved, err := resolveSettings(cmd)
			if err != nil {
				return err
			}
			config.Cores, config.Memory = resolved.Workers, resolved.Memory
			in, out, err := takePipes()
			if err != nil {
				return err
			}
			return session.Work(cmd.Context(), config, in, out)
		},
	}
	cmd.Flags().StringVar(&config.Host, "host", "", "the `NAME` of this machine, for messages")
	cmd.Flags().StringVar(&config.Executor, "executor", "", "the `NAME` by which Spark places tasks here")
	return cmd
}

// takePipes moves standard input and output out of the reach of users' functions.
func takePipes() (in, out *os.File, err error) {
	inFd, err1 := unix.FcntlInt(uintptr(syscall.Stdin), unix.F_DUPFD_CLOEXEC, 0)
	outFd, err2 := unix.FcntlInt(uintptr(syscall.Stdout), unix.F_DUPFD_CLOEXEC, 0)
	null, err3 := os.Open(os.DevNull)
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, nil, err
	}
	err = errors.Join(unix.Dup2(int(null.Fd()), syscall.Stdin), unix.Dup2(syscall.Stderr, syscall.Stdout), null.Close())
	return os.NewFile(uintptr(inFd), "requests"), os.NewFile(uintptr(outFd), "replies"), err
}
