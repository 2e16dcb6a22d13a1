package jupyter

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/scishell/scishell/frontend"
)

// Install tells Jupyter to start the kernel with command, to which it adds a connection file.
// It writes below prefix, or without one for this user, and returns the folder.
func Install(prefix string, command []string) (string, error) {
	data := filepath.Join(prefix, "share", "jupyter")
	if prefix == "" {
		var err error
		if data, err = userData(); err != nil {
			return "", fmt.Errorf("cannot find Jupyter's folder (--prefix names one): %w", err)
		}
	}
	dir := filepath.Join(data, "kernels", "scishell")
	spec, _ := json.MarshalIndent(object{ // plain data
		"argv": append(command, "{connection_file}"), "display_name": "scishell", "language": "go", "interrupt_mode": "message",
	}, "", "  ")
	err := os.MkdirAll(dir, 0o755)
	if err == nil {
		err = errors.Join(
			os.WriteFile(filepath.Join(dir, "kernel.json"), append(spec, '\n'), 0o644),
			os.WriteFile(filepath.Join(dir, "logo-svg.svg"), frontend.Icon, 0o644))
	}
	if err != nil {
		return "", fmt.Errorf("cannot install the kernel (--prefix names another place): %w", err)
	}
	return dir, nil
}

// userData returns the folder in which Jupyter looks for this user's kernels.
func userData() (string, error) {
	if dir := os.Getenv("JUPYTER_DATA_DIR"); dir != "" {
		return dir, nil
	}
	home, err := os.UserHomeDir()
	if runtime.GOOS == "darwin" {
		return filepath.Join(home, "Library", "Jupyter"), err
	}
	return filepath.Join(cmp.Or(os.Getenv("XDG_DATA_HOME"), filepath.Join(home, ".local", "share")), "jupyter"), err
}
