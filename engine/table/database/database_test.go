package database

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/internal/scantest"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/testenv/servers"
)

func settingsIn(t *testing.T, files ...string) settings.Settings {
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, files[i]), []byte(files[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s, err := settings.Resolve(dir, map[string]string{"workspace": ".scishell"})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// This looks at what would be contacted, and contacts nothing.
func TestSettings(t *testing.T) {
	for file, want := range map[string]string{
		``:                     "mongodb://localhost:27017/smartshark/c [localhost:27017] plugin_schema",
		`mongo-password = "x"`: "mongodb://localhost:27017/smartshark/c [localhost:27017] plugin_schema",
		`mongo.useauth = true`: "mongodb://localhost:27017/smartshark/c [localhost:27017] plugin_schema user pwd admin",
		`spark.executorEnv.dbtuils.type = "mongo"
		[spark.executorEnv.mongo]
		uri = "db.invalid"
		port = 1
		dbname = "d"
		useauth = "true"
		username = "ana"
		password = " p@:/ "
		authdb = "a"
		pluginschema = "s"`: "mongodb://db.invalid:1/d/c [db.invalid:1] s ana  p@:/  a",
		`mongo-uri = "mongodb://ana:p%40@a.invalid:1,b.invalid:2/d?replicaSet=r"`: "mongodb://a.invalid:1,b.invalid:2/d/c [a.invalid:1 b.invalid:2] plugin_schema ana p@ d",
	} {
		db := Open(settingsIn(t, "scishell.toml", file))
		o, err := db.backend.(*mongoDB).options()
		if err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprint(db.Location("c"), " ", o.Hosts, " ", db.descriptions)
		if o.Auth != nil {
			got += " " + o.Auth.Username + " " + o.Auth.Password + " " + o.Auth.AuthSource
		}
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", file, got, want)
		}
	}
	if got := Open(settingsIn(t, "scishell.toml", `dbtuils.type = "dummy"`)).Location("c"); got != "src/main/resources/c.jsonl" {
		t.Errorf("the dummy backend is at %s", got)
	}
	if _, err := (&mongoDB{settings: settings.Database{URI: "mongodb://ana:hu%sh@db.invalid"}}).options(); err == nil || strings.Contains(err.Error(), "%sh") {
		t.Errorf("a password that is not escaped gives %v", err)
	}
}

func snapshot(t *testing.T, db *DB, load Load) ([]byte, error) {
	var out bytes.Buffer
	err := db.Snapshot(t.Context(), load, &out, func(string) {}, func() {})
	return out.Bytes(), err
}

func TestSelectionAndMerging(t *testing.T) {
	field := func(name, typ, tags string, parts ...string) string {
		return fmt.Sprintf(`{"field_name": %q, "type": "%sType", "logical_type": %s, "fields": [%s]}`, name, typ, tags, strings.Join(parts, ","))
	}
	describe := func(collection string, fields ...string) string {
		return fmt.Sprintf(`{"collections": [{"collection_name": %q, "fields": [%s]}]}`, collection, strings.Join(fields, ","))
	}
	db := Open(settingsIn(t, "scishell.toml", "db-type = 'jsonl'\ndb-dir = '.'", "plugin_schema.json",
		describe("c", field("a", "Integer", `"A"`), field("m", "Struct", `"nested"`, field("x", "Double", `["A", "B"]`)))+
			describe("c", field("m", "Struct", `"A"`, field("y", "Date", `"B"`), field("z", "Date", `"A"`)))+
			describe("clash", field("a", "Integer", `"A"`))+describe("clash", field("a", "String", `"A"`))+describe("bad", field("a", "Integer", `"A"`)),
		"c.jsonl", `{"a": 2.0, "other": 1, "m": {"y": {"$date": "2024-02-01T00:00:00Z"}, "z": {"$date": {"$numberLong": "-1000"}}, "x": {"$numberDouble": "Infinity"}}}`,
		"bad.jsonl", `{"_id": {"$oid": "0123456789abcdef01234567"}, "a": 1.5}`))
	const all = "a: Long; m: Struct[x: Double, y: Date, z: Timestamp]\n" + `2 {"a":2,"m":{"x":"+Inf","y":"2024-02-01","z":"1969-12-31 23:59:59"}}`
	for question, want := range map[string]string{
		`c null`:         all,
		`c [[]]`:         all,
		`c [["B"]]`:      "m: Struct[x: Double]\n" + `2 {"m":{"x":"+Inf"}}`,
		`c [["B", "A"]]`: "m: Struct[x: Double]\n" + `2 {"m":{"x":"+Inf"}}`,
		`c [["a"]]`:      "\n2 {}",
		`clash null`:     `error: the plugins in plugin_schema.json disagree about "clash": "a" is declared as Long and as String`,
		`bad null`:       `error: c, in the document with _id "0123456789abcdef01234567": a: "1.5" is not a whole number`,
		`bat null`:       `error: there is no collection bat.jsonl (did you mean bad?)`,
	} {
		var load Load
		name, clauses, _ := strings.Cut(question, " ")
		if load.Collection = name; json.Unmarshal([]byte(clauses), &load.Clauses) != nil {
			t.Fatal(clauses)
		}
		if content, err := snapshot(t, db, load); err != nil {
			scantest.Want(t, "error: "+err.Error(), want)
		} else {
			scantest.Want(t, scantest.Read(t, Snapshots{}, "c", content), want)
		}
	}
}

// TestTheServerDropsNoRowThatWouldPass compares each condition with and without the server's help.
func TestTheServerDropsNoRowThatWouldPass(t *testing.T) {
	address, admin := servers.Mongo(t)
	day, id := time.Date(2024, 2, 1, 0, 0, 0, 0, time.UTC), bson.NewObjectID()
	half, _ := bson.ParseDecimal128("2.5")
	var fields, documents bson.A
	for name, typ := range map[string]string{"n": "DoubleType", "s": "StringType", "t": "TimestampType", "b": "BooleanType", "r": "ObjectIdType"} {
		fields = append(fields, bson.M{"field_name": name, "type": typ})
	}
	for name, values := range map[string]bson.A{
		"n": {1, int64(2), 3.5, math.NaN(), half, "NaN", nil}, "s": {"a", "5", 5, true, bson.A{"a"}, "b"},
		"t": {day, day.Add(time.Millisecond), "2024-02-01", day.AddDate(1, 0, 0)}, "b": {true, false}, "r": {id, bson.NewObjectID(), bson.M{"oid": id.Hex()}},
	} {
		for _, value := range values {
			documents = append(documents, bson.M{name: value})
		}
	}
	for collection, all := range map[string]bson.A{"c": documents, "plugin_schema": {bson.M{"collections": bson.A{bson.M{"collection_name": "c", "fields": fields}}}}} {
		if _, err := admin.Database("smartshark").Collection(collection).InsertMany(t.Context(), all); err != nil {
			t.Fatal(err)
		}
	}
	db := Open(settingsIn(t, "scishell.toml", `mongo-uri = "mongodb://root:root@`+address+`"`))
	defer db.Close()
	passing := func(e table.Expr, pushed ...table.Expr) (rows []string, fetched int) {
		must := func(err error) {
			if err != nil {
				t.Fatalf("%s: %v", e, err)
			}
		}
		content, err := snapshot(t, db, Load{Collection: "c", Implied: pushed})
		must(err)
		data := bytes.NewReader(content)
		layout, err := Snapshots{}.Scan(t.Context(), source.File{Data: data, Size: data.Size()}, table.Env{})
		must(err)
		got, err := layout.Parts[0].Read(t.Context(), data, nil)
		must(err)
		step, err := table.Op{Name: "Where", Exprs: []table.Expr{e}}.Bind(layout.Schema)
		must(err)
		picks, err := step.Choose(got.Batch, 0)
		must(err)
		for _, i := range picks {
			rows = append(rows, got.Batch.Structs().Text(int(i)))
		}
		return rows, got.Batch.Len()
	}
	n, s, when := table.Col("n"), table.Col("s"), table.Col("t")
	for _, e := range []table.Expr{
		n.Gt(2), n.Le(2), n.Eq(2.5), n.In(1, 2), s.Eq("5"), s.In("a", "true"), table.Col("b").Eq(true), table.Col("r.oid").Eq(id.Hex()),
		when.Eq(day), when.Lt(day.Add(time.Microsecond)), when.Gt("2024-02-01"), n.Lt(2).Or(s.Eq("b")), n.Ge(1).And(n.Abs().Lt(3)),
	} {
		want, all := passing(e)
		if got, fetched := passing(e, e); !slices.Equal(got, want) || len(want) == 0 || fetched >= all {
			t.Errorf("%s: of %d documents %d were fetched, which gave\n%s and not\n%s", e, all, fetched, got, want)
		}
	}
	if pushed := conditions([]table.Expr{n.Lt(2).Or(n.IsNull()), n.Eq(1).Not(), table.Col("$where").Eq("1"), s.Gt("a")}, nil); pushed != nil {
		t.Errorf("the server is given %v", pushed)
	}
}
