package task

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/internal/wire"
	"github.com/scishell/scishell/store"
)

// format is the version of keys and of the entries that are stored under them.
const format = 1

// A part is one thing that the key depends on. Only its digest is ever stored.
type part struct {
	subject
	digest store.Digest
}

type subject struct {
	kind partKind
	name string
}

// partKind is stored, so its numbers must stay.
type partKind int

const (
	ofCommand partKind = iota + 1
	ofInput
	ofTool
	ofVariable
	ofConda
	ofStreams
)

// anyThreads stands for {{threads}} in the key. Being a number, it can stand wherever the real one can.
const anyThreads = "9007199254740993"

func (s *Step) fixedParts() []part {
	var parts []part
	variables := map[string]string{}
	if s.conda != nil {
		parts = append(parts, part{subject{kind: ofConda}, s.conda.content})
		maps.Copy(variables, s.conda.variables)
	}
	maps.Copy(variables, s.spec.Env)
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		parts = append(parts, part{subject{ofVariable, name}, store.Sum([]byte(name + "=" + variables[name]))})
	}
	if s.spec.MergeStderr {
		parts = append(parts, part{subject: subject{kind: ofStreams}})
	}
	return parts
}

// makeKey sets the job's key and its parts, once its command and tools are known.
func (j *job) makeKey() (err error) {
	text := j.task.Command
	if j.template.Uses("threads") {
		text, err = j.template.Fill(func(key string) (string, bool) {
			if key == "threads" {
				return anyThreads, true
			}
			return j.values(key)
		})
		if err != nil {
			return err
		}
	}
	var e wire.Encoder
	e.Flag(j.template.IsLine())
	e.Text(text)
	j.parts = make([]part, 0, 1+len(j.inputs)+len(j.tools)+len(j.fixed))
	j.parts = append(j.parts, part{subject{kind: ofCommand}, store.Sum(e)})
	for _, f := range j.inputs {
		j.parts = append(j.parts, part{subject{ofInput, f.Path}, contentOf(f)})
	}
	for _, t := range j.tools {
		j.parts = append(j.parts, part{subject{ofTool, t.Name}, t.Digest})
	}
	j.parts = append(j.parts, j.fixed...)

	e = make(wire.Encoder, 0, 64*(len(j.parts)+1))
	j.identify(&e)
	encodeParts(&e, j.parts)
	j.key = store.Sum(e)

	// Keep does not change what a program does, so findNearResult can reuse across it. But it changes
	// what is stored, and two steps that differ only in Keep must not take turns at one entry.
	if j.task.Key = j.key; len(j.spec.Keep) > 0 {
		e = e[:0]
		e.Digest(j.key)
		for _, pattern := range j.spec.Keep {
			e.Text(pattern)
		}
		j.task.Key = store.Sum(e)
	}
	return nil
}

func (j *job) identify(e *wire.Encoder) {
	e.Number(format)
	e.Text(j.group.Name())
	e.Number(int64(j.group.Occurrence()))
}

// contentOf tells files apart by their bytes and their mode.
func contentOf(f filegroup.File) store.Digest {
	if f.Mode == filegroup.Regular {
		return f.Digest
	}
	var e wire.Encoder
	e.Number(int64(f.Mode))
	e.Digest(f.Digest)
	return store.Sum(e)
}

func encodeParts(e *wire.Encoder, parts []part) {
	e.Number(int64(len(parts)))
	for _, p := range parts {
		e.Number(int64(p.kind))
		e.Text(p.name)
		e.Digest(p.digest)
	}
}

func decodeParts(d *wire.Decoder) []part {
	parts := make([]part, d.Count())
	for i := range parts {
		parts[i] = part{subject{partKind(d.Number()), d.Text()}, d.Digest()}
	}
	return parts
}

// differences says how a key's parts differ from those of an earlier one.
func differences(before, now []part) string {
	stayed, had, has := map[part]int{}, map[subject]bool{}, map[subject]bool{}
	for _, p := range before {
		stayed[p]++
		had[p.subject] = true
	}
	for _, p := range now {
		stayed[p]++
		has[p.subject] = true
	}
	var found []string
	newCommand := stayed[now[0]] == 1
	said := map[subject]bool{}
	for _, p := range slices.Concat(now, before) {
		if stayed[p] > 1 || said[p.subject] {
			continue
		}
		switch said[p.subject] = true; {
		case had[p.subject] && has[p.subject], p.kind == ofStreams:
			found = append(found, p.describe()+" changed")
		case p.kind == ofTool && newCommand: // another command names other things
		case has[p.subject]:
			found = append(found, p.describe()+" added")
		default:
			found = append(found, p.describe()+" removed")
		}
	}
	const most = 3
	if len(found) > most+1 {
		found = append(found[:most], fmt.Sprintf("and %d more", len(found)-most))
	}
	return strings.Join(found, ", ")
}

func (s subject) describe() string {
	switch s.kind {
	case ofCommand:
		return "command"
	case ofInput:
		return "input " + s.name
	case ofVariable:
		return "variable " + s.name
	case ofConda:
		return "conda environment"
	case ofStreams:
		return "merging of the error stream"
	}
	return s.name
}
