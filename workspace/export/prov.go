package export

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

func init() {
	Register(Format{Name: "prov", Summary: "W3C PROV-JSON of the steps, tasks and files", TakesFor: true, Write: writeProv})
}

// document is PROV-JSON: for each kind of statement, the statements by id.
type document map[string]object

func (d document) put(kind, id string, attributes object) string {
	if d[kind] == nil {
		d[kind] = object{}
	}
	d[kind][id] = attributes
	return id
}

// declare adds an entity, activity or agent, whose type is one of ours.
func (d document) declare(kind, typeName, key, label string, attributes object) string {
	attributes["prov:type"], attributes["prov:label"] = qualified("scishell:"+typeName), label
	return d.put(kind, "id:"+typeName+"-"+key, attributes)
}

func qualified(name string) object { return object{"$": name, "type": "prov:QUALIFIED_NAME"} }

func (d document) relate(kind string, ends object) {
	d.put(kind, fmt.Sprintf("_:%s%d", kind, len(d[kind])+1), ends)
}

func (d document) used(activity, entity string) {
	d.relate("used", object{"prov:activity": activity, "prov:entity": entity})
}

func (d document) generated(activity, entity string) {
	d.relate("wasGeneratedBy", object{"prov:activity": activity, "prov:entity": entity})
}

func (d document) derived(entity, from string) {
	d.relate("wasDerivedFrom", object{"prov:generatedEntity": entity, "prov:usedEntity": from})
}

func (d document) started(activity, starter string) {
	d.relate("wasStartedBy", object{"prov:activity": activity, "prov:starter": starter})
}

func fileID(f *file) string { return "id:File-" + f.key }

func writeProv(ctx context.Context, r Request) error {
	f, err := r.flow(ctx)
	if err != nil {
		return err
	}
	d := document{"prefix": {"scishell": "urn:scishell:terms:1:", "id": "urn:scishell:id:"}}
	shell := d.put("agent", "id:scishell", object{"prov:type": qualified("prov:SoftwareAgent"), "prov:label": "scishell", "scishell:version": f.Version})
	session := d.declare("activity", "Session", f.ID, f.title(),
		object{"scishell:state": f.State}.set("prov:startTime", f.Start).set("prov:endTime", f.End))
	d.relate("wasAssociatedWith", object{"prov:activity": session, "prov:agent": shell})
	for i, name := range slices.Sorted(maps.Keys(f.Params)) {
		d.used(session, d.declare("entity", "Parameter", fmt.Sprintf("%s-%d", f.ID, i+1), name, object{"prov:value": f.Params[name]}))
	}
	cells := map[int]string{}
	for _, c := range f.cells {
		cells[c.Number] = d.declare("activity", "Cell", fmt.Sprintf("%s-%d", f.ID, c.Number), fmt.Sprint("cell ", c.Number),
			object{"scishell:source": c.Source, "scishell:state": c.State}.set("scishell:error", c.Error).set("prov:startTime", c.Start).set("prov:endTime", c.End))
		d.started(cells[c.Number], session)
	}
	for _, each := range f.files {
		d.addFile(each)
	}
	for _, s := range f.steps {
		step := d.addStep(s)
		if fact := s.Computed(); fact.ID.Session != f.ID {
			d.used(session, "id:Dataset-"+s.key) // an earlier session computed it
		} else if cell := cells[fact.Cell]; cell != "" {
			d.started(step, cell)
		} else {
			d.started(step, session)
		}
	}
	return r.WriteFile(ctx, func(w io.Writer) error { return writeJSON(w, d) })
}

func (d document) addFile(f *file) {
	attributes := func(path string) object {
		o := object{"scishell:path": path, "scishell:blake3": f.digest.String()}
		if f.size >= 0 {
			o["scishell:size"] = f.size
		}
		return o
	}
	id := d.declare("entity", "File", f.key, f.path, attributes(f.path).set("scishell:group", f.group))
	for i, path := range f.savedAs {
		if path != f.path {
			d.derived(d.declare("entity", "File", fmt.Sprintf("%s-saved-%d", f.key, i+1), path, attributes(path)), id)
		}
	}
}

func (d document) addStep(s *step) string {
	fact := s.Computed()
	step := d.declare("activity", "Step", s.key, s.Label(),
		object{"scishell:op": fact.Op}.set("scishell:detail", fact.Detail).set("scishell:function", fact.Function))
	attributes := object{"scishell:recordType": fact.Type, "scishell:records": s.Len(), "scishell:complete": s.Complete()}
	dataset := d.declare("entity", "Dataset", s.key, s.Label(), attributes)
	attributes["prov:type"] = []any{attributes["prov:type"], qualified("prov:Collection")}
	d.generated(step, dataset)
	sources := slice.Map(s.read, fileID)
	for _, parent := range distinct(slices.Clone(s.parents)) {
		sources = append(sources, "id:Dataset-"+parent.key)
	}
	for _, source := range sources {
		d.used(step, source)
		d.derived(dataset, source)
	}
	for _, f := range s.members {
		d.relate("hadMember", object{"prov:collection": dataset, "prov:entity": fileID(f)})
	}
	for _, f := range s.written {
		if d.generated(step, fileID(f)); f.group == "" {
			d.derived(fileID(f), dataset)
		}
	}
	for _, t := range s.tasks {
		d.started(d.addTask(s, t), step)
	}
	return step
}

func (d document) addTask(s *step, t task) string {
	attributes := object{"scishell:command": t.Command, "scishell:state": t.State}.
		set("scishell:ranIn", t.RanIn).set("prov:startTime", t.Start).set("prov:endTime", t.End)
	if t.State != provenance.Running && t.State != provenance.Interrupted {
		attributes["scishell:exitCode"] = t.ExitCode
	}
	id := d.declare("activity", "Task", t.key, s.Label()+": "+t.Group, attributes)
	for _, tool := range t.Tools {
		key := store.Sum(append(tool.Digest[:], tool.Path...)).Short()
		d.used(id, d.declare("entity", "Tool", key, tool.Name, object{"scishell:path": tool.Path, "scishell:blake3": tool.Digest.String()}))
	}
	for _, f := range t.inputs {
		d.used(id, fileID(f))
	}
	for _, f := range t.outputs {
		d.generated(id, fileID(f))
	}
	return id
}
