package parquetfile

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/internal/scantest"
	"github.com/scishell/scishell/internal/testenv"
)

func TestFilesOfArrow(t *testing.T) {
	dir := t.TempDir()
	testenv.Python(t, "pyarrow", `import sys, os, uuid, datetime as dt, pyarrow as pa, pyarrow.parquet as pq
from decimal import Decimal
os.chdir(sys.argv[1])
when = dt.datetime(1969, 7, 20, 20, 17, 40, 123000)
def column(value, kind=None): return pa.array([value, None], kind)
flat = pa.table({
  "id": column("007"), "ok": column(True), "i8": column(-3, pa.int8()), "u32": column(2**32 - 1, pa.uint32()),
  "u64": column(5, pa.uint64()), "huge": column(2**64 - 1, pa.uint64()), "f32": column(0.5, pa.float32()),
  "f16": column(-1.5).cast(pa.float16()), "money": column(Decimal("-12.34")), "whole": column(Decimal(10**17), pa.decimal128(38, 0)),
  "day": column(when.date()), "ms": column(when, pa.timestamp("ms")), "ns": column(when, pa.timestamp("ns", "UTC")),
  "clock": column(when.time()), "bytes": column(b"\xff\x00"), "text": column(b"ab"), "factor": column("x").dictionary_encode(),
  "uuid": column(uuid.UUID(int=1).bytes, pa.uuid()), "nothing": column(None)})
for codec in ["none", "snappy", "gzip", "zstd", "lz4", "brotli"]: pq.write_table(flat, "flat-" + codec, compression=codec)
pq.write_table(flat, "flat-v2", data_page_version="2.0", use_dictionary=False, store_decimal_as_integer=True, row_group_size=1)
pq.write_table(flat, "flat-spark", use_deprecated_int96_timestamps=True)
nested = pa.table({
  "l": [[[1, None], None, []], None, [], [[2]]], "s": [{"b": [{"x": 1}, None], "a": "t"}, None, {"b": None, "a": None}, {"b": [], "a": ""}],
  "m": pa.array([[("k", 1), ("l", None)], None, [], None], pa.map_(pa.string(), pa.int64()))})
pq.write_table(nested, "nested-new")
pq.write_table(nested, "nested-old", use_compliant_nested_type=False, row_group_size=3)
pq.write_table(pa.table({"until": pa.array([1, 2**31 - 1], pa.date32())}), "endless-")
pq.write_table(flat.select(["id"]).slice(0, 0), "empty-")
pq.write_table(pa.table({"n": range(150000)}), "long", row_group_size=40000)`, dir)
	wants := map[string]string{
		"flat": "id: String; ok: Boolean; i8: Long; u32: Long; u64: Long; huge: String; f32: Double; f16: Double; money: Double; whole: Long; " +
			"day: Date; ms: Timestamp; ns: Timestamp; clock: String; bytes: String; text: String; factor: String; uuid: String; nothing: Null\n" +
			`1 {"id":"007","ok":true,"i8":-3,"u32":4294967295,"u64":5,"huge":"18446744073709551615","f32":0.5,"f16":-1.5,"money":-12.34,` +
			`"whole":100000000000000000,"day":"1969-07-20","ms":"1969-07-20 20:17:40.123","ns":"1969-07-20 20:17:40.123","clock":"20:17:40.123",` +
			`"bytes":"ff00","text":"ab","factor":"x","uuid":"00000000-0000-0000-0000-000000000001","nothing":null}` + "\n" +
			`2 {"id":null,"ok":null,"i8":null,"u32":null,"u64":null,"huge":null,"f32":null,"f16":null,"money":null,"whole":null,"day":null,"ms":null,` +
			`"ns":null,"clock":null,"bytes":null,"text":null,"factor":null,"uuid":null,"nothing":null}`,
		"nested": `l: Array[Array[Long]]; s: Struct[b: Array[Struct[x: Long]], a: String]; m: Map[String,Long]
1 {"l":[[1,null],null,[]],"s":{"b":[{"x":1},null],"a":"t"},"m":[{"key":"k","value":1},{"key":"l","value":null}]}
2 {"l":null,"s":null,"m":null}
3 {"l":[],"s":{"b":null,"a":null},"m":[]}
4 {"l":[[2]],"s":{"b":[],"a":""},"m":null}`,
		"empty":   "id: String",
		"endless": "until: String\n1 {\"until\":\"1970-01-02\"}\n2 {\"until\":\"infinity\"}",
	}
	read := func(path string) string {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return scantest.Read(t, Format{}, "f", content)
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "*-*"))
	if len(paths) != 12 {
		t.Fatalf("the files are %q", paths)
	}
	for _, path := range paths {
		kind, _, _ := strings.Cut(filepath.Base(path), "-")
		t.Run(filepath.Base(path), func(t *testing.T) { scantest.Want(t, read(path), wants[kind]) })
	}
	if got := read(filepath.Join(dir, "long")); strings.Count(got, "\n") != 150001 || !strings.HasSuffix(got, "\n150000 {\"n\":149999}\n") {
		t.Errorf("a file of several partitions ends in %q", got[max(0, len(got)-200):])
	}
}

func someType(t *rapid.T, depth int) table.Type {
	kinds := []table.Kind{table.Int, table.String, table.Bool, table.Float, table.Array, table.Struct}
	switch kind := rapid.SampledFrom(kinds[:min(len(kinds), 4+2*depth)]).Draw(t, "kind"); kind {
	case table.Array:
		return table.ArrayOf(someType(t, depth-1))
	case table.Struct:
		return table.StructOf(table.Schema{{Name: "z", Type: someType(t, depth-1)}, {Name: "a", Type: someType(t, depth-1)}})
	default:
		return kind.Type()
	}
}

func someValue(t *rapid.T, of table.Type) any {
	n := rapid.IntRange(-1, 3).Draw(t, "n")
	if n < 0 {
		return nil
	}
	parts := []any{}
	for i := 0; i < n && of.Kind == table.Array; i++ {
		parts = append(parts, someValue(t, *of.Elem))
	}
	for _, f := range of.Fields {
		parts = append(parts, someValue(t, f.Type))
	}
	return map[table.Kind]any{
		table.Int: int64(n), table.String: "abc"[:n], table.Bool: n > 1, table.Float: float64(n) / 2, table.Array: parts, table.Struct: parts,
	}[of.Kind]
}

func TestAnyNestingComesBack(t *testing.T) {
	testenv.Check(t, func(r *rapid.T) {
		schema := table.Schema{{Name: "c", Type: someType(r, 4)}}
		want, column := schema.String()+"\n", table.NewColumn(table.StructOf(schema), 0)
		var rows [][]any
		for i := range rapid.IntRange(0, 9).Draw(r, "rows") {
			rows = append(rows, []any{someValue(r, schema[0].Type)})
			_ = column.Append(rows[i]) // Write would fail too
			want += string(column.AppendJSON([]byte{byte('1' + i), ' '}, i)) + "\n"
		}
		if got := scantest.Read(t, Format{}, "f", scantest.Write(t, NewWriter, schema, rows...)); got != want {
			r.Fatalf("got\n%swant\n%s", got, want)
		}
	})
}

func TestFoldersAndDamage(t *testing.T) {
	file := scantest.Write(t, NewWriter, table.Schema{{Name: "n", Type: table.ArrayOf(table.Int.Type())}}, []any{[]any{int64(1)}})
	scantest.Want(t, scantest.Read(t, Format{}, "a=1/t/year=2024/site=a%2Fb/zip=007/n=2/p.parquet", file),
		"n: Array[Long]; year: Long; site: String; zip: String\n"+`1 {"n":[1],"year":2024,"site":"a/b","zip":"007"}`)
	scantest.Want(t, scantest.Read(t, Format{}, "f", file[:len(file)-1]), `error: "f": the file lacks its end`)
	scantest.Want(t, scantest.Read(t, Format{}, "f", []byte("n\n1\n")), `error: "f": the file is not Parquet`)
	random, refused := rand.New(rand.NewPCG(1, 1)), 0
	for at := range file { // no damage may crash it
		spoilt := append([]byte(nil), file...)
		spoilt[at] ^= byte(1 + random.IntN(255))
		if strings.HasPrefix(scantest.Read(t, Format{}, "f", spoilt), `error: "f"`) {
			refused++
		}
	}
	if refused < len(file)/4 {
		t.Errorf("only %d of %d damaged files were refused", refused, len(file))
	}
}
