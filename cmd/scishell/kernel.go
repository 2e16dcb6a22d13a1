package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/jupyter"
	"github.com/scishell/scishell/repl"
	"github.com/scishell/scishell/session"
)

func init() { register(kernelCommand) }

func kernelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "kernel",
		Short: "Install or run the Jupyter kernel",
		Args:  noSuchSubcommand,
		RunE:  func(*cobra.Command, []string) error { return usageErrorf("kernel needs install or run") },
	}
	install := &cobra.Command{
		Use:   "install",
		Short: "Add scishell to Jupyter's kernels",
		Long: `Add this scishell to the kernels that Jupyter offers you. Run it again if the program moves.

A notebook's settings come from scishell.toml in its folder or above, or from Jupyter's environment.`,
		Example: `  scishell kernel install
  scishell kernel install --prefix "$CONDA_PREFIX"`,
		Args: exactly(),
		RunE: installKernel,
	}
	install.Flags().String("prefix", "", "install for the Python environment or system in `DIR` (default: for this user)")
	cobra.CheckErr(install.MarkFlagDirname("prefix"))
	cmd.AddCommand(install, &cobra.Command{
		Use:   "run FILE",
		Short: "Run the kernel; Jupyter does this",
		Args:  exactly("FILE, the connection file that Jupyter writes"),
		RunE:  runKernel,
	})
	return cmd
}

func noSuchSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s has no command %q", cmd.Name(), args[0])
	}
	return nil
}

func installKernel(cmd *cobra.Command, _ []string) (err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if _, isSetting := flag.Value.(*settingFlag); isSetting {
			err = usageErrorf("--%s would not reach the kernel; set it in a scishell.toml beside the notebooks", flag.Name)
		}
	})
	if err != nil {
		return err
	}
	program, err := lastingPath()
	if err != nil {
		return err
	}
	dir, err := jupyter.Install(cmd.Flag("prefix").Value.String(), []string{program, "kernel", "run"})
	if err == nil {
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "Installed the kernel scishell in", display.Escape(dir))
	}
	return err
}

// lastingPath returns the path by which this program was started, as a link survives an upgrade.
func lastingPath() (string, error) {
	path, err := exec.LookPath(os.Args[0])
	if err != nil {
		if path, err = os.Executable(); err != nil {
			return "", err
		}
	}
	if strings.Contains(path, string(filepath.Separator)+"go-build") {
		return "", errors.New("`go run` keeps this program only for a while; `go install` it first")
	}
	return filepath.Abs(path)
}

func runKernel(cmd *cobra.Command, args []string) error {
	shellOwnsInterrupts.Store(true)
	return jupyter.Serve(cmd.Context(), jupyter.Config{
		ConnectionFile: args[0], Echo: repl.Echo,
		Open: func() (*session.Session, error) {
			s, err := resolveSettings(cmd)
			if err != nil {
				return nil, err
			}
			name := filepath.Base(cmp.Or(os.Getenv("JPY_SESSION_NAME"), "jupyter")) // the notebook's path
			return session.Open(session.Config{Settings: s, Name: name, Stdout: os.Stdout, Stderr: os.Stderr})
		},
	})
}
