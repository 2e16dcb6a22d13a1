package engine

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

func (d *Dataset) mark(change func(*marks)) {
	d.mu.Lock()
	change(&d.marked)
	d.mu.Unlock()
	d.record()
}

// SetName names the dataset.
func (d *Dataset) SetName(name string) error {
	err := checkName(name)
	if err == nil {
		d.mark(func(m *marks) { m.name = name })
	}
	return err
}

func checkName(name string) error {
	if strings.TrimSpace(name) == "" {
		return errors.New("a dataset's name cannot be empty")
	}
	if _, err := strconv.Atoi(name); err == nil {
		return fmt.Errorf("the name %q would be taken for a dataset's number; put a letter in it", name)
	}
	return nil
}

// Cache keeps partitions in memory from when they are next needed.
func (d *Dataset) Cache() { d.mark(func(m *marks) { m.cached = true }) }

// Uncache gives back the memory that Cache took.
func (d *Dataset) Uncache() {
	d.mark(func(m *marks) { m.cached = false })
	if !d.kept() {
		d.engine.memory.release(d.partitions())
	}
}

// Persist has the next action store the dataset for later sessions, or reuse what one stored.
func (d *Dataset) Persist() { d.mark(func(m *marks) { m.persisted = true }) }

// Ignore has no values recorded for the dataset.
func (d *Dataset) Ignore() error {
	if d.started() {
		return fmt.Errorf("the values of %s are recorded already; call Ignore before its first action", d.label())
	}
	d.mark(func(m *marks) { m.ignored = true })
	return nil
}

// EnterSection puts the datasets that are declared next into a named group of steps, within the
// present one. It returns what LeaveSection needs.
func (e *Engine) EnterSection(name string) (outer string) {
	s := e.scope()
	e.mu.Lock()
	defer e.mu.Unlock()
	outer, s.section = s.section, strings.TrimPrefix(s.section+"/"+name, "/")
	return outer
}

// LeaveSection undoes EnterSection.
func (e *Engine) LeaveSection(outer string) {
	s := e.scope()
	e.mu.Lock()
	defer e.mu.Unlock()
	s.section = outer
}
