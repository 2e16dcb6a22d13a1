package export

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/script"
)

func init() {
	Register(Format{Name: "ro-crate", Summary: "a Process Run RO-Crate with the files: a folder, or PATH.zip", Binary: true, TakesFor: true, Write: writeCrate})
}

const (
	crateSpecification = "https://w3id.org/ro/crate/1.1"
	crateProfile       = "https://w3id.org/ro/wfrun/process/0.5"
	crateMetadata      = "ro-crate-metadata.json"
	crateScript        = "session.sci"
)

// object is a JSON object. Its set leaves out what is empty.
type object map[string]any

func (o object) set(key string, value any) object {
	switch x := value.(type) {
	case string:
		if x == "" {
			return o
		}
	case time.Time:
		if x.IsZero() {
			return o
		}
		value = x.UTC().Format("2006-01-02T15:04:05.000+00:00")
	case []object:
		if len(x) == 0 {
			return o
		}
		if len(x) == 1 {
			value = x[0]
		}
	}
	o[key] = value
	return o
}

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// crate gathers the entities of ro-crate-metadata.json.
type crate struct {
	*flow
	graph           []object
	ids             map[string]bool
	refs            map[*file]object
	parts, mentions []object
}

// add returns a reference to an entity. The first of an id is the one that counts.
func (c *crate) add(id string, kind any, entity object) object {
	if !c.ids[id] {
		c.ids[id], c.graph = true, append(c.graph, entity.set("@id", id).set("@type", kind))
	}
	return object{"@id": id}
}

func (c *crate) refsTo(files []*file) []object {
	return slice.Map(files, func(f *file) object { return c.refs[f] })
}

func writeCrate(ctx context.Context, r Request) error {
	f, err := r.flow(ctx)
	if err != nil {
		return err
	}
	c := &crate{flow: f, ids: map[string]bool{}, refs: map[*file]object{}}
	return r.writeFolder(ctx, func(add addFile) error {
		root := object{}
		c.add(crateMetadata, "CreativeWork", object{"conformsTo": object{"@id": crateSpecification}, "about": object{"@id": "./"}})
		c.add("./", "Dataset", root)
		if err := c.addFiles(add); err != nil {
			return err
		}
		if err := c.addSession(add); err != nil {
			return err
		}
		for _, s := range c.steps {
			c.addStep(s)
		}
		c.describeRoot(root)
		terms := object{"sha256": "https://w3id.org/ro/terms/workflow-run#sha256"}
		return add(crateMetadata, func(w io.Writer) error {
			return writeJSON(w, object{"@context": []any{crateSpecification + "/context", terms}, "@graph": c.graph})
		})
	})
}

func (c *crate) describeRoot(root object) {
	license := c.request.License
	switch address, err := url.Parse(license); {
	case license == "":
		root["license"] = c.add("#license", "CreativeWork", object{"name": "No licence was given", "description": "Ask the authors before any use."})
	case err == nil && address.IsAbs():
		root["license"] = c.add(address.String(), "CreativeWork", object{"name": license})
	default:
		root["license"] = c.add("https://spdx.org/licenses/"+url.PathEscape(license), "CreativeWork", object{"name": license})
	}
	root.set("name", c.title()).set("datePublished", time.Now()).set("hasPart", c.parts).set("mentions", c.mentions).
		set("description", "The inputs, commands and results of "+c.title()+".").
		set("conformsTo", c.add(crateProfile, "CreativeWork", object{"name": "Process Run Crate", "version": "0.5"}))
}

func (c *crate) shell() object {
	return c.add("urn:scishell:software", "SoftwareApplication", object{"name": "scishell", "softwareVersion": c.Version})
}

// addSession describes the whole run, with its cells as the instrument.
func (c *crate) addSession(add addFile) error {
	instrument := c.shell()
	if len(c.cells) > 0 {
		text := script.Join(slice.Map(c.cells, func(cell provenance.Cell) script.Cell { return script.Cell{Source: cell.Source} }))
		if err := add(crateScript, func(w io.Writer) error { _, err := io.WriteString(w, text); return err }); err != nil {
			return err
		}
		instrument = c.add(crateScript, []string{"File", "SoftwareSourceCode"}, object{
			"name": "The session's cells, as they ran", "encodingFormat": "text/plain", "version": c.ID, "runtimePlatform": "scishell " + c.Version,
			"programmingLanguage": c.add("https://go.dev/", "ComputerLanguage", object{"name": "Go"}), "isBasedOn": instrument,
		})
		c.parts = append(c.parts, instrument)
	}
	var inputs, results []object
	for _, f := range c.files {
		if f.maker == nil {
			inputs = append(inputs, c.refs[f])
		} else if len(f.savedAs) > 0 {
			results = append(results, c.refs[f])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Params)) {
		inputs = append(inputs, c.add("#param-"+url.QueryEscape(name), "PropertyValue", object{"name": name, "value": c.Params[name]}))
	}
	action := object{"name": c.title(), "description": "All cells of the session.", "instrument": instrument}
	c.addAction("#session-"+c.ID, action.set("object", inputs).set("result", results), c.State, c.Start, c.End)
	return nil
}

func (c *crate) addAction(id string, action object, state provenance.State, start, end time.Time) {
	switch state {
	case provenance.Done, provenance.Reused:
		action["actionStatus"] = "http://schema.org/CompletedActionStatus"
	case provenance.Failed, provenance.Interrupted:
		action["actionStatus"], action["error"] = "http://schema.org/FailedActionStatus", cmp.Or(action["error"], any(string(state)))
	}
	c.mentions = append(c.mentions, c.add(id, "CreateAction", action.set("startTime", start).set("endTime", end)))
}

func (c *crate) addStep(s *step) {
	for _, t := range s.tasks {
		action := object{"name": s.Label() + ": " + t.Group, "description": t.Command, "instrument": c.instrument(s, t)}
		if t.State == provenance.Failed {
			action["error"] = fmt.Sprintf("exit status %d", t.ExitCode)
		}
		c.addAction("#task-"+t.key, action.set("object", c.refsTo(t.inputs)).set("result", c.refsTo(t.outputs)), t.State, t.Start, t.End)
	}
	if len(s.written) > 0 {
		action := object{"name": s.Label(), "description": describe(s.Computed()), "instrument": c.shell()}
		action.set("object", c.refsTo(s.sources())).set("result", c.refsTo(s.written))
		c.addAction("#step-"+s.key, action, provenance.Done, time.Time{}, c.End)
	}
}

// instrument returns a task's one tool, or else its step's command line, which requires them all.
func (c *crate) instrument(s *step, t task) object {
	var digests strings.Builder
	tools := slice.Map(t.Tools, func(tool provenance.Tool) object {
		digests.WriteString("-" + tool.Digest.Short())
		// Its content is all that is known of its version.
		return c.add("urn:scishell:tool:"+url.QueryEscape(tool.Name)+":"+tool.Digest.String(), "SoftwareApplication",
			object{"name": tool.Name, "softwareVersion": "blake3:" + tool.Digest.String()}.set("description", tool.Path))
	})
	if len(tools) == 1 {
		return tools[0]
	}
	return c.add("urn:scishell:command:"+s.key+digests.String(), "SoftwareApplication",
		object{"name": s.Label(), "description": describe(s.Computed()), "softwareVersion": c.ID}.set("softwareRequirements", tools))
}
