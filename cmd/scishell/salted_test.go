package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

// saltedFlow takes groups through a temporary step and a lasting one, merges and saves them. All its
// bytes depend on the parameter salt. It prints a line at the end of each phase but the last.
const saltedFlow = `fmt.Println("started")
salt, out := sc.Param("salt", "0"), sc.Param("out", "out")
made := sc.Files("in/*").Run("echo make-{{name}} >> $SEEN/starts; sleep 3600 > /dev/null 2>&1 & disown; { echo made " + salt + "; seq {{name}}; } > made",
	Keep("made"), Temp()).Named("make")
turned := made.Run("echo turn-{{name}} >> $SEEN/starts; tac made > turned", Keep("turned")).Named("turn")
ends := turned.Merge("all").Run("echo ends >> $SEEN/starts; tail -q -n 2 */turned > ends", Keep("ends")).Named("ends")
ends.Count()
fmt.Println("computed")
// %%
turned.Union(ends).SaveFilesAt(out)
ends.Lines("ends").Map(strings.ToUpper).Persist().SaveText(out + "/ENDS")
fmt.Println("saved")
`

const saltedOutput = "started\ncomputed\nsaved\n"

// salted is a project with saltedFlow, and an input for each length of result.
type salted struct {
	*project
	lengths []int // in the order of their digits
}

func (p *project) withSaltedFlow(lengths ...int) salted {
	p.write("flow.sci", saltedFlow)
	for _, n := range lengths {
		p.write(fmt.Sprint("in/", n), fmt.Sprint(n))
	}
	return salted{p, lengths}
}

func saltedArgs(salt int, out string) []string {
	return []string{"run", "flow.sci", "-p", fmt.Sprint("salt=", salt), "-p", "out=" + out}
}

func (p salted) startAfresh() {
	p.must(errors.Join(os.RemoveAll(p.path(".scishell")), os.RemoveAll(p.path("out"))))
}

// results works out what the flow must save.
func (p salted) results(salt int) map[string]string {
	files := map[string]string{}
	for _, n := range p.lengths {
		var turned []byte
		for i := n; i > 0; i-- {
			turned = fmt.Appendln(turned, i)
		}
		files[fmt.Sprint(n, "/turned")] = string(fmt.Appendln(turned, "made", salt))
	}
	files["all/ends"] = strings.Repeat(fmt.Sprintln("1\nmade", salt), len(p.lengths))
	files["ENDS"] = strings.ToUpper(files["all/ends"])
	return files
}

// complete runs the flow, which must have nothing to complain of, and checks every byte that it saves.
func (p salted) complete(salt int, out string) {
	p.t.Helper()
	wantSame(p.t, "outcome", []outcome{p.finish(p.command("scishell", saltedArgs(salt, out)...))}, outcome{0, saltedOutput, ""})
	p.wantFiles(out, p.results(salt))
}

// recoverFrom checks all that must hold after a run has ended badly, having printed what is given.
// What it saved is whole, from this salt or the one before; nothing of it lives on; the workspace is
// sound; and the next run gives the right bytes without repeating a task that had finished.
func (p salted) recoverFrom(printed string, before, salt int) {
	p.t.Helper()
	p.awaitQuiet()
	older, newer := p.results(before), p.results(salt)
	for name, text := range p.files("out") {
		if text != older[name] && text != newer[name] && !strings.Contains(name, ".scishell-part-") {
			p.t.Errorf("out/%s is a fragment of %d bytes", name, len(text))
		}
	}
	if p.has(".scishell") {
		p.wantSound()
	}
	begun := p.started()
	p.complete(salt, "out")
	for _, task := range p.started() {
		// A task is known to have finished if one that needs it began.
		group, isFirst := strings.CutPrefix(task, "make-")
		if strings.Contains(printed, "computed") || task != "ends" && slices.Contains(begun, "ends") || isFirst && slices.Contains(begun, "turn-"+group) {
			p.t.Errorf("%s ran again, though %v had begun and the script printed %q", task, begun, printed)
		}
	}
	p.wantNoScraps()
}
