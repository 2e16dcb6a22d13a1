package sci_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/scishell/scishell/engine/table/csv"
	"github.com/scishell/scishell/internal/testenv"
	. "github.com/scishell/scishell/sci" //nolint:revive // tables read best as cells write them
)

func TestKnownAnswersOfSMV(t *testing.T) {
	dir, err := filepath.Abs(testenv.Data(t, "smv"))
	if err != nil {
		t.Fatal(err)
	}
	inFolder(t)
	session(t, func(sc *Session) {
		open := func(name string, options ...CSVOption) Table { return sc.ReadCSV(filepath.Join(dir, name), options...) }
		for _, header := range []CSVOption{Header(false), nil} {
			same(t, "ages", text(t, open("DQMTest/test1.csv", header).GroupBy("gender").Agg(Sum("age")).OrderBy("gender")), "gender,sum_age; B,29; F,6; M,142")
			same(t, "values", text(t, open("AggTest/test3.csv", header).GroupBy("id").Agg(Sum("val"))), "id,sum_val; 123,12.5; 231,68.21")
			same(t, "sums", text(t, open("AggTest/test1.csv", header).Agg(Sum("a"), Sum("b"))), "sum_a,sum_b; 6,60")
		}
		for name, want := range map[string]string{
			"CsvTest/test1":                 "name,id; Bob,1; Fred,2",
			"CsvTest/test2.csv":             "name,age; Bob,22; Fred,24",
			"CsvTest/test3.csv":             `name,age; Bob,22; Fred,24; """Joe",50`,
			"NonAggTest/LEFT.data.csv":      "id,val; hoho,1; foo,; hobar,1.1",
			"SchemaDiscoveryTest/test6.csv": "id,name,age; 1,bob,; 3,alice,66",
			"NonAggTest/test2": "id,val,val2,val3; 123,12.5,2013-01-09 13:06:19,2012-10-12 00:00:00; " +
				"231,67.21,2012-10-09 10:16:21,2011-12-02 00:00:00; 123,,2014-08-17 01:01:56,2014-05-22 00:00:00",
		} {
			same(t, name, text(t, open(name)), want)
		}
		same(t, "years", text(t, open("SchemaTest/test2").Select(Col("val2").Year())), "year_val2; 2013; 2012; 2014")
		same(t, "months 13 and 14", text(t, open("AggTest/test2.csv", Header(false), SkipBadRows()).Rejected().Select("line")), "line; 1; 3")
		for name, want := range map[string]string{
			"test1.csv": "Long String Long Double Boolean String Date Long Timestamp",
			"test2.csv": "Long String Long Double Boolean",
			"test3.csv": "Long String Long Double String String",
		} {
			var types []string
			for _, column := range open("SchemaDiscoveryTest/"+name, Header(name != "test2.csv")).Schema() {
				types = append(types, column.Type.String())
			}
			same(t, name, strings.Join(types, " "), want)
		}
		fails(t, func() { open("SchemaDiscoveryTest/test4.csv").Count() }, "test4.csv:3", "quote")
		fails(t, func() { open("SchemaDiscoveryTest/test5.csv").Count() }, "test5.csv:2", "quote")
	})

	ugly, err := csv.ParseSchema("test1.schema", read(t, filepath.Join(dir, "SchemaTest/test1.schema")))
	same(t, "test1.schema", []any{len(ugly.Columns), ugly.Attributes, err}, []any{10, map[string]string{"key1": "val1", "key2": "val2b"}, nil})
	census, err := csv.ParseSchema("CB1200CZ11.schema", read(t, filepath.Join(dir, "employment/CB1200CZ11.schema")))
	same(t, "the census", []any{len(census.Columns), census.Attributes["delimiter"], err}, []any{23, "|", nil})
}
