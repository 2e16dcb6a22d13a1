//go:build desktop

package gui

import (
	"context"
	_ "embed" // for the icon
	"errors"
	"fmt"
	"os"
	goruntime "runtime"

	"github.com/wailsapp/wails/v2"
	"github.com/wailsapp/wails/v2/pkg/logger"
	"github.com/wailsapp/wails/v2/pkg/menu"
	"github.com/wailsapp/wails/v2/pkg/menu/keys"
	"github.com/wailsapp/wails/v2/pkg/options"
	"github.com/wailsapp/wails/v2/pkg/options/assetserver"
	"github.com/wailsapp/wails/v2/pkg/options/linux"
	"github.com/wailsapp/wails/v2/pkg/runtime"

	"github.com/scishell/scishell/engine"
)

//go:embed icon.png
var icon []byte

// Run shows the window until it is closed or ctx ends. It must be called on the main goroutine.
func Run(ctx context.Context, configure Configure) error {
	return (&desk{configure: configure}).run(ctx, func() {})
}

// run calls loaded whenever a page has been.
func (d *desk) run(ctx context.Context, loaded func()) error {
	if goruntime.GOOS == "linux" && os.Getenv("DISPLAY") == "" && os.Getenv("WAYLAND_DISPLAY") == "" {
		return errors.New("there is no display to open a window on; `scishell view` serves the same pages to a browser")
	}
	if err := d.open(""); err != nil {
		return err
	}
	err := wails.Run(&options.App{
		Title: d.title(), Width: 1360, Height: 860, MinWidth: 720, MinHeight: 480,
		AssetServer: &assetserver.Options{Handler: d}, Menu: d.menu(), LogLevelProduction: logger.ERROR,
		EnableDefaultContextMenu: true,
		Linux:                    &linux.Options{Icon: icon, ProgramName: "scishell", WebviewGpuPolicy: linux.WebviewGpuPolicyNever},
		OnStartup: func(window context.Context) {
			d.window = window
			context.AfterFunc(ctx, func() { runtime.Quit(window) })
		},
		OnDomReady:    func(context.Context) { loaded() },
		OnBeforeClose: func(context.Context) (prevent bool) { return ctx.Err() == nil && !d.mayLeave() },
	})
	return errors.Join(err, d.current().Close(context.WithoutCancel(ctx)))
}

func (d *desk) menu() *menu.Menu {
	script := func(code string) menu.Callback {
		return func(*menu.CallbackData) { runtime.WindowExecJS(d.window, code) }
	}
	press := func(key string) menu.Callback {
		return script(fmt.Sprintf(`document.querySelector('[data-key=%q]').click()`, key))
	}

	bar := menu.NewMenu()
	if goruntime.GOOS == "darwin" { // where copying and pasting need a menu
		bar.Append(menu.AppMenu())
		bar.Append(menu.EditMenu())
	}
	file := bar.AddSubmenu("File")
	file.AddText("Open Workspace…", keys.CmdOrCtrl("o"), func(*menu.CallbackData) { d.report(d.chooseWorkspace()) })
	file.AddSeparator()
	file.AddText("Quit", keys.CmdOrCtrl("q"), func(*menu.CallbackData) { runtime.Quit(d.window) })

	places := bar.AddSubmenu("Go")
	places.AddText("Back", keys.OptionOrAlt("left"), script("history.back()"))
	places.AddText("Forward", keys.OptionOrAlt("right"), script("history.forward()"))
	places.AddSeparator()
	for i, page := range []string{"Sessions", "Notebook", "Compare", "SQL"} {
		places.AddText(page, keys.CmdOrCtrl(fmt.Sprint(i+1)), script(fmt.Sprintf(`location.hash = "#/%s".toLowerCase()`, page)))
	}

	look := bar.AddSubmenu("View")
	look.AddText("Switch Theme", nil, press("t"))
	look.AddText("Reload", keys.CmdOrCtrl("r"), script("location.reload()"))

	help := bar.AddSubmenu("Help")
	help.AddText("Keyboard", nil, press("?"))
	help.AddText("About scishell", nil, func(*menu.CallbackData) {
		_, _ = runtime.MessageDialog(d.window, runtime.MessageDialogOptions{
			Type: runtime.InfoDialog, Title: "About scishell", Message: "scishell " + engine.Version() + "\nA Go shell for scientific dataflows",
		})
	})
	return bar
}
