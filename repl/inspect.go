package repl

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/interp/assist"
	"github.com/scishell/scishell/repl/pretty"
)

func (sh *shell) doc(_ context.Context, topic string) error {
	return sh.answer(func(a *assist.Assistant) (string, error) { return a.Doc(topic, sh.width()) })
}

func (sh *shell) typeOf(_ context.Context, code string) error {
	return sh.answer(func(a *assist.Assistant) (string, error) { return a.TypeOf(code) })
}

func (sh *shell) answer(question func(*assist.Assistant) (string, error)) (err error) {
	var text string
	sh.session.Assist(func(a *assist.Assistant) { text, err = question(a) })
	if err == nil {
		sh.println(text)
	}
	return err
}

func (sh *shell) vars(ctx context.Context, _ string) error {
	var rows [][]string
	for _, v := range sh.session.Interp.Vars() {
		var value string
		if err := sh.session.Interp.Guard(ctx, func() { value = pretty.Line(v.Value, sh.width()) }); err != nil {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			value = "(" + err.Error() + ")"
		}
		rows = append(rows, []string{v.Name, v.Type, value})
	}
	if len(rows) == 0 {
		sh.println("no variables yet")
		return nil
	}
	return sh.table([]string{"Name", "Type", "Value"}, rows)
}

func (sh *shell) datasets(context.Context, string) error {
	var rows [][]string
	for _, d := range sh.session.Engine.Datasets() {
		count, state := strconv.Itoa(d.Count), "computed"
		if d.Count < 0 {
			count, state = "", "not computed"
		}
		if d.Cached {
			state += ", cached"
		}
		rows = append(rows, []string{strconv.Itoa(d.Number), d.Name, d.Op, d.Type, count, state})
	}
	if len(rows) == 0 {
		sh.println("no datasets yet; :doc sc lists their sources")
		return nil
	}
	return sh.table([]string{"#", "Name", "Made by", "Of", "Records", "State"}, rows)
}

func (sh *shell) set(_ context.Context, argument string) error {
	now := sh.session.Engine.Settings()
	if argument == "" {
		var rows [][]string
		for _, setting := range settings.All() {
			note := "fixed for this session"
			if setting.Live {
				note = ""
			}
			rows = append(rows, []string{setting.Name, setting.Get(now), note})
		}
		return sh.table(nil, rows)
	}

	name, value, _ := strings.Cut(strings.Replace(argument, "=", " ", 1), " ")
	setting, err := settings.Find(strings.TrimPrefix(name, "--"))
	if err != nil {
		return err
	}
	if value = strings.Trim(value, ` "`); value != "" {
		if now, err = setting.Set(now, value, "."); err != nil {
			return fmt.Errorf("%s: %w", setting.Name, err)
		}
		if err := sh.session.Engine.Set(now); err != nil {
			return err
		}
	}
	sh.println(setting.Name + " is " + setting.Get(now))
	return nil
}

func (sh *shell) time(ctx context.Context, code string) error {
	switch code {
	case "":
		sh.timing = !sh.timing
	case "on", "off":
		sh.timing = code == "on"
	default:
		return sh.timed(ctx, code)
	}
	if sh.timing {
		sh.println("every cell is timed")
	} else {
		sh.println("cells are no longer timed")
	}
	return nil
}

func (sh *shell) timed(ctx context.Context, code string) error {
	start, startCPU := time.Now(), cpuTime()
	err := sh.code(ctx, code)
	sh.session.Progress.Notice(fmt.Sprintf("took %s, with %s of the shell's CPU time", rounded(time.Since(start)), rounded(cpuTime()-startCPU)))
	return err
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // cannot fail with these arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// rounded keeps three figures.
func rounded(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d/unit >= 1000 && unit < time.Second {
		unit *= 10
	}
	return d.Round(unit)
}
