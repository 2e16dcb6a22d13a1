package view

import (
	"context"
	"fmt"
	"html"
	"os"
	"os/exec"
	"runtime"
	"syscall"
)

// OpenBrowser shows the viewer in the user's browser, if there is a desktop to show it on.
// Other users can read a command line, so the link goes by way of a private file, which lasts as long as ctx.
func (s *Server) OpenBrowser(ctx context.Context) error {
	opener := "open"
	if runtime.GOOS != "darwin" {
		if opener = "xdg-open"; os.Getenv("DISPLAY") == "" && os.Getenv("WAYLAND_DISPLAY") == "" {
			return nil
		}
	}
	if _, err := exec.LookPath(opener); err != nil {
		return nil // the link is printed in any case
	}
	file, err := os.CreateTemp("", "scishell-*.html")
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = os.Remove(file.Name()) })
	_, _ = fmt.Fprintf(file, `<!doctype html><meta http-equiv="refresh" content="0;url=%s"><a href="%[1]s">Open scishell</a>`, html.EscapeString(s.Link))
	if err := file.Close(); err != nil {
		return err
	}
	command := exec.Command(opener, file.Name())
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // Ctrl-C is not meant for the browser
	if err := command.Start(); err != nil {
		return err
	}
	go func() { _ = command.Wait() }()
	return nil
}
