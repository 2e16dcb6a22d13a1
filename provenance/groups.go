package provenance

// loadGroups fills n.groups for some records, as far as they are groups and are on record.
func (w *walk) loadGroups(n *node, records *set) {
	if !n.grouped {
		return
	}
	var inherited set
	for _, p := range w.partitions(n, records) {
		for record := range records.between(n.stretch(p.Index)) {
			switch i := record - n.starts[p.Index]; {
			case i < len(p.Groups):
				n.groups[record] = &p.Groups[i]
			case n.groups[record] == nil: // the step only chose it
				inherited.add(record)
			}
		}
	}
	if inherited.len == 0 {
		return
	}
	first, sets := w.firstParents(n, &inherited)
	for i, input := range n.inputs {
		w.loadGroups(input, &sets[i])
	}
	for record, parent := range first {
		n.groups[record] = n.inputs[parent.input].groups[parent.record]
	}
}

// tasksOf returns the tasks that made some records, and maybe their neighbours.
func (w *walk) tasksOf(n *node, records *set) map[int]*Task {
	if !n.runsTasks() || w.err != nil {
		return nil
	}
	tasks, err := w.facts.Tasks(w.ctx, n.ID, n.partitionsOf(records))
	w.ok(err)
	byRecord := map[int]*Task{}
	for i, t := range tasks {
		if record, known := n.numberOf(t.Record); known {
			byRecord[record] = &tasks[i]
		}
	}
	return byRecord
}

// filesRead returns those files of a task's input group that it read, or may have.
func filesRead(t *Task, input *Group) []File {
	if !t.Observed {
		return input.Files
	}
	untouched := map[string]bool{}
	for _, f := range t.Inputs {
		untouched[f.Path] = !f.Read
	}
	var read []File
	for _, f := range input.Files {
		if !untouched[f.Path] {
			read = append(read, f)
		}
	}
	return read
}

func (w *walk) focusOn(files []File) {
	for _, f := range files {
		w.focus.of(f.Origin).add(0)
	}
}

func (w *walk) anyInFocus(files []File) bool {
	for _, f := range files {
		if w.focus[f.Origin] != nil {
			return true
		}
	}
	return false
}

// fileIndex finds files by path in groups, which may be large and asked often.
type fileIndex map[*Group]map[string]Origin

func (x fileIndex) origin(g *Group, path string) (Origin, bool) {
	if g != nil && x[g] == nil {
		x[g] = make(map[string]Origin, len(g.Files))
		for _, f := range g.Files {
			x[g][f.Path] = f.Origin
		}
	}
	origin, found := x[g][path]
	return origin, found
}

type infoPair struct{ key, value string }

// withNewInfo returns those of some loaded groups that have info which none of the groups they came from had.
func (w *walk) withNewInfo(n *node, records *set) *set {
	fresh := new(set)
	if !n.maySetInfo() {
		return fresh
	}
	inherited := map[infoPair]bool{}
	w.collectInfo(n, records, inherited)
	for record := range records.all() {
		if n.groups[record] == nil {
			continue
		}
		for key, value := range n.groups[record].Info {
			if !inherited[infoPair{key, value}] {
				fresh.add(record)
			}
		}
	}
	return fresh
}

// collectInfo gathers the info of the nearest groups among the ancestors of some records.
func (w *walk) collectInfo(n *node, records *set, into map[infoPair]bool) {
	sets := w.parentSets(n, records)
	for i, input := range n.inputs {
		if sets[i].len == 0 || !input.carrying {
			continue
		}
		if !input.grouped {
			w.collectInfo(input, &sets[i], into)
			continue
		}
		w.loadGroups(input, &sets[i])
		for record := range sets[i].all() {
			if g := input.groups[record]; g != nil {
				for key, value := range g.Info {
					into[infoPair{key, value}] = true
				}
			}
		}
	}
}
