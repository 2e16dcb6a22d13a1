package engine

import (
	"strconv"
	"strings"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/table"
)

// Explain prints the steps that d is made by, and how each function runs. It computes nothing.
func (d *Dataset) Explain() error {
	var rows [][]string
	stages, last := map[*Dataset]int{}, 0
	for _, step := range d.lineage() {
		// A stage is a chain of steps that partitions flow through without waiting for each other.
		if inputs := step.streams(); len(inputs) == 1 {
			stages[step] = stages[inputs[0]]
		} else {
			last++
			stages[step] = last
		}
		var inputs []string
		for _, input := range step.inputs {
			inputs = append(inputs, strconv.Itoa(input.id.Number))
		}
		title := step.opName
		if name := step.marks().name; name != "" {
			title += " " + strconv.Quote(name)
		}
		rows = append(rows, []string{
			strconv.Itoa(stages[step]), strconv.Itoa(step.id.Number), title, strings.Join(inputs, ","), step.status(), step.tiers(),
		})
	}
	return table.Write(d.engine.Screen(), []string{"stage", "dataset", "step", "reads", "state", "runs"}, rows, 0)
}

func (d *Dataset) status() string {
	status, m := "not computed", d.marks()
	if count := d.Describe().Count; count >= 0 {
		status = phrase.Plural(count, "record") + " in " + phrase.Plural(len(d.partitions()), "partition")
	} else if d.started() {
		status = "partly computed"
	}
	if m.cached {
		status += ", cached"
	}
	if id := d.identity(); id != d.id {
		status += ", reused from session " + id.Session[:min(8, len(id.Session))]
	} else if m.persisted {
		status += ", persisted"
	}
	return status
}

func (d *Dataset) tiers() string {
	if d.runsProgram() {
		return shortened(d.detail)
	}
	var tiers []string
	for _, f := range d.functions {
		c := f.chosen.Load()
		if c == nil {
			c = f.outlook(d.engine.Settings().Compile)
		}
		tiers = append(tiers, c.tier+": "+c.reason)
	}
	return strings.Join(tiers, "; ")
}

// outlook says how a function that has not run yet is going to.
func (f *function) outlook(mode string) *choice {
	if c, settled := f.foregone(mode); settled {
		return &c
	}
	if _, err := f.closed.(kernel.Compilable).Estimate(); err != nil {
		return &choice{tier: tierInterpreted, reason: err.Error()}
	}
	if mode == compileAlways {
		return &choice{tier: tierCompiled, reason: "--compile always"}
	}
	return &choice{tier: "undecided", reason: "a trial on its first records will tell if a build repays"}
}
