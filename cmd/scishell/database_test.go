package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/internal/testenv/servers"
)

// mined is a small database, as mongoexport writes one.
var mined = map[string]string{
	"project": `{"_id": {"$oid": "a00000000000000000000001"}, "name": "commons-io"}
{"_id": {"$oid": "a00000000000000000000002"}, "name": "commons-math"}`,
	"vcs_system": `{"_id": {"$oid": "b00000000000000000000001"}, "project_id": {"$oid": "a00000000000000000000001"}}`,
	"commit": `{"_id": {"$oid": "c00000000000000000000001"}, "vcs_system_id": {"$oid": "b00000000000000000000001"}, "revision_hash": "007", "author_date": {"$date": "2017-03-01T10:00:00Z"}, "undeclared": 1}
{"_id": {"$oid": "c00000000000000000000002"}, "vcs_system_id": {"$oid": "b00000000000000000000002"}, "revision_hash": "abc"}`,
	"code_entity_state": `{"_id": {"$oid": "d00000000000000000000001"}, "commit_id": {"$oid": "c00000000000000000000001"}, "ce_type": "class", "metrics": {"LOC": 10, "WMC": 2.5}, "cg_ids": [{"$oid": "e00000000000000000000001"}]}
{"_id": {"$oid": "d00000000000000000000002"}, "ce_type": "method", "long_name": "f"}
{"_id": {"$oid": "d00000000000000000000003"}, "ce_type": "class", "metrics": {"LOC": 5}}`,
}

func pluginSchemas(t *testing.T) (all []string) {
	for _, name := range []string{"vcsSHARK", "mecoSHARK"} {
		text, err := os.ReadFile(filepath.Join(testenv.Data(t, "smartshark"), name+".schema.json"))
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, string(text))
	}
	return all
}

func TestSmartSHARKInAFolder(t *testing.T) {
	t.Parallel()
	p := newProject(t, "SCISHELL_DB_TYPE=jsonl")
	p.write("db/plugin_schema.json", strings.Join(pluginSchemas(t), "\n"))
	for collection, documents := range mined {
		p.write("db/"+collection+".jsonl", documents)
	}
	checkSmartSHARK(t, p, "db/%s.jsonl")
}

func TestSmartSHARKInMongoDB(t *testing.T) {
	t.Parallel()
	const password = "p@ss:w/rd%1"
	schemas := pluginSchemas(t)
	address, admin := servers.Mongo(t)
	host, port, _ := net.SplitHostPort(address)
	p := newProject(t, "SCISHELL_MONGO_URI="+host, "SCISHELL_MONGO_PORT="+port)
	p.write("scishell.toml", "[mongo]\nuseauth = true\nusername = 'ana'\npassword = '"+password+"'\nauthdb = 'people'\n")
	db := admin.Database("smartshark")
	insert := func(collection string, documents []string) {
		for _, text := range documents {
			var d bson.D
			p.must(bson.UnmarshalExtJSON([]byte(text), false, &d))
			_, err := db.Collection(collection).InsertOne(t.Context(), d)
			p.must(err)
		}
	}
	insert("plugin_schema", schemas)
	for collection, documents := range mined {
		insert(collection, strings.Split(documents, "\n"))
	}
	p.must(admin.Database("people").RunCommand(t.Context(), bson.D{
		{Key: "createUser", Value: "ana"}, {Key: "pwd", Value: password}, {Key: "roles", Value: bson.A{bson.M{"role": "readWrite", "db": "smartshark"}}},
	}).Err())
	checkSmartSHARK(t, p, "mongodb://"+address+"/smartshark/%s")
	checkSelectionOnServer(t, p, db)
	t.Run("docs", func(t *testing.T) {
		testenv.Python(t, "pandas, pyarrow, requests", "")
		reader := newProject(t, "SCISHELL_MONGO_URI=mongodb://ana:p%40ss%3Aw%2Frd%251@"+address+"/smartshark?authSource=people", "SCISHELL_TOKEN=t", "NO_PROXY=127.0.0.1")
		reader.follow("docs/databases.md", "mongodb://localhost:27017", "mongodb://"+address, "5a8fe1c2a53e2b0c4d1f7e90", "c00000000000000000000001",
			"http://localhost:8090", reader.serve().url)
		wantSame(t, "the saved collection", []string{reader.output(`sc.DB().Load("commit_size").Drop("_id").SaveCSV("-")`)}, "revision_hash,loc\n007,10\n")
	})

	var saved bson.Raw
	p.must(db.Collection("copy").FindOne(t.Context(), bson.D{}).Decode(&saved))
	wantSame(t, "saved types", []bson.Type{saved.Lookup("_id").Type, saved.Lookup("author_date").Type}, bson.TypeObjectID, bson.TypeDateTime)

	const count = `fmt.Println(sc.DB().Load("commit").Count())`
	wantParts(t, p.output(count, "--mongo-useauth", "false", "--mongo-uri", "mongodb://ana:p%40ss%3Aw%2Frd%251@"+address+"/smartshark?authSource=people"), "2")
	for want, flags := range map[string][]string{
		`refuses the user "ana"`: {"--mongo-password", "wrong-" + password},
		"requires a login":       {"--mongo-useauth", "false"},
		"lacks the right":        {"--mongo-dbname", "other"},
		"no MongoDB answers at":  {"--mongo-uri", "mongodb://ana:p%40ss@" + servers.FreeAddress(t)},
	} {
		got := p.run(count, flags...)
		if wantParts(t, got.stderr, want); got.status != 1 || strings.Contains(got.stderr, "p@ss") || strings.Contains(got.stderr, "p%40ss") {
			t.Errorf("with %q: status %d\n%s", flags, got.status, got.stderr)
		}
	}
	p.wantNoTraceOf("p@ss", "p%40ss")
}

func checkSelectionOnServer(t *testing.T, p *project, db *mongo.Database) {
	p.must(db.RunCommand(t.Context(), bson.D{{Key: "profile", Value: 2}}).Err())
	p.output(`states := sc.DB().LoadLogical("code_entity_state", [][]string{{"AbstractionLevel"}})
states.Where(Col("ce_type").Eq("method")).Count()
sc.DB().Load("commit").Select("revision_hash").Count()`)
	for collection, want := range map[string]string{"code_entity_state": "1 [_id ce_type]", "commit": "2 [_id revision_hash]"} {
		var seen struct {
			Returned int `bson:"nreturned"`
			Command  struct{ Projection bson.D }
		}
		p.must(db.Collection("system.profile").FindOne(t.Context(), bson.M{"command.find": collection}).Decode(&seen))
		var fields []string
		for _, field := range seen.Command.Projection {
			fields = append(fields, field.Key)
		}
		wantSame(t, "documents and fields that the server sent", []string{fmt.Sprint(seen.Returned, fields)}, want)
	}
}

func checkSmartSHARK(t *testing.T, p *project, location string) {
	got := p.output(`func show(collection string, dnf [][]string, inFull bool) {
	columns, leaves := []string{}, 0
	for _, f := range sc.DB().LoadLogical(collection, dnf).Schema() {
		parts := f.Type.Fields.Names()
		if leaves += max(1, len(parts)); len(parts) > 1 && inFull {
			f.Name += fmt.Sprint(parts)
		}
		columns = append(columns, f.Name)
	}
	fmt.Println(len(columns), leaves, columns)
}
java := [][]string{{"AbstractionLevel"}, {"ProductMetric", "Java"}}
show("code_entity_state", [][]string{{"RID"}, {"AbstractionLevel"}, {"ProductMetric", "JavaClass"}}, true)
show("code_entity_state", java, true)
show("clone_instance", java, true)
show("commit", [][]string{{"RID"}, {"Date"}}, true)
show("code_group_state", [][]string{{"ProductMetric"}}, false)
show("code_group_state", [][]string{{"ProductMetric", "JavaPackage"}}, true)
show("code_entity_state", nil, false)
fmt.Println(slices.Contains(sc.DB().Load("branch").Columns(), "is_origin_head"))`)
	wantParts(t, got, "10 69 [commit_id file_id ce_parent_id cg_ids ce_type start_line end_line start_column end_column metrics["+
		"LCOM5 NL NLE WMC CBO CBOI NII NOI RFC AD CD CLOC DLOC PDA PUA TCD TCLOC DIT NOA NOC NOD NOP "+
		"LOC LLOC NA NG NLA NLG NLM NLPA NLPM NLS NM NOS NPA NPM NS TLOC TLLOC TNA TNG TNLA TNLG "+
		`TNLM TNLPA TNLPM TNLS TNM TNOS TNPA TNPM TNS CCL CCO CC CI CLC CLLC LDC LLDC]]
1 1 [ce_type]
1 5 [clone_instance_metrics[CA CCO CE CLLOC CV]]
5 5 [vcs_system_id author_id author_date committer_id committer_date]
1 56 [metrics]
0 0 []
12 75 [`, "]\nfalse\n")

	wantSame(t, "output", []string{p.output(`db := sc.DB()
states := db.LoadLogical("code_entity_state", [][]string{{"AbstractionLevel"}, {"ProductMetric", "JavaClass"}})
sizes := states.GroupBy("ce_type").Agg(Sum("metrics.LOC").As("loc")).OrderBy("ce_type").Named("sizes")
sizes.SaveCSV("-")
db.Save(sizes, "sizes")
db.Save(sizes, "sizes")
fmt.Println(db.Load("sizes").Count(), db.ProjectID("%-io"), db.VCSIDs("commons-i_"), db.VCSIDs("%math"))
own := db.Load("commit", Col("vcs_system_id.oid").In(db.VCSIDs("commons-io"))).Select("_id", "revision_hash", "author_date")
db.Save(own, "copy")
db.Load("copy").SaveJSON("-")
fmt.Println(db.Load("project", Col("name").Eq("none")).Count())
fmt.Println(strings.Contains(Try(func() { db.Save(own, "copy") }).Error(), "Drop(\"_id\")"))`)}, `ce_type,loc
class,15
method,
4 a00000000000000000000001 [b00000000000000000000001] []
{"_id":{"oid":"c00000000000000000000001"},"revision_hash":"007","author_date":"2017-03-01 10:00:00"}
0
true
`)
	replayed := p.scishell("replay", "last", "--db-type", "jsonl", "--db-dir", "nowhere")
	if _, err := os.Stat(p.path("nowhere")); err == nil {
		t.Errorf("a replay wrote to the database:\n%s", replayed)
	}
	states := fmt.Sprintf(location, "code_entity_state")
	wantSame(t, "sources", p.why("sizes:0").Sources, source{states + "#_id=d00000000000000000000001", 0}, source{states + "#_id=d00000000000000000000003", 0})
	wantSame(t, "sources of a saved collection", p.why(fmt.Sprintf(location, "copy")).Sources, source{fmt.Sprintf(location, "commit") + "#_id=c00000000000000000000001", 0})
	wantParts(t, p.scishell("impact", states+"#_id=d00000000000000000000002"), "sizes", "method")

	for script, want := range map[string]string{
		`sc.DB().ProjectID("commons%")`:                         "More than one project found",
		`sc.DB().ProjectID("commons-oi")`:                       "Project not found",
		`sc.DB().Load("commits").Count()`:                       "did you mean commit?",
		`sc.DB().Load("commit").Select("revision_has").Count()`: "did you mean revision_hash?",
	} {
		wantParts(t, p.run(script).stderr, want)
	}
}
