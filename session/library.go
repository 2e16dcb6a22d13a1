package session

import (
	"io/fs"
	"reflect"

	"github.com/scishell/scishell"
	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/engine/native"
	"github.com/scishell/scishell/engine/plot"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/csv"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/hocon"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/provenance"
)

const module = "github.com/scishell/scishell/"

// library offers package sci to cells. It runs from its source, so the compiled things that the
// source names are listed here; their methods and fields are found by reflection.
func library(e **engine.Engine) *interp.Library {
	source, _ := fs.Sub(scishell.Source, "sci") // it fails only for a malformed name
	return &interp.Library{
		Path: module + "sci", Source: source, Vars: map[string]any{"live": e}, Expose: []string{"sc"},
		Hosts: map[string]map[string]reflect.Value{
			module + "engine": symbols(map[string]any{
				"Engine": (*engine.Engine)(nil), "Dataset": (*engine.Dataset)(nil), "Program": (*engine.Program)(nil),
				"Module": (*engine.Module)(nil), "ModuleCode": (*engine.ModuleCode)(nil), "Summary": (*engine.Summary)(nil),
				"Background": (*engine.Background)(nil), "Caught": engine.Caught, "Placed": engine.Placed,
				"CSVOptions": (*engine.CSVOptions)(nil), "ReadText": engine.ReadText, "OpenFile": engine.OpenFile,
			}),
			module + "engine/table": symbols(map[string]any{
				"Expr": (*table.Expr)(nil), "Op": (*table.Op)(nil), "Rule": (*table.Rule)(nil), "Report": (*table.Report)(nil),
				"Schema": (*table.Schema)(nil), "Col": table.Col, "Lit": table.Lit, "Call": table.Call, "Values": table.Values,
				"Columns": table.Columns, "ColumnExpr": table.ColumnExpr, "NewRule": table.NewRule, "NewFix": table.NewFix,
				"NewPolicy": table.NewPolicy, "FractionPolicy": table.FractionPolicy, "Sampling": (*table.Sampling)(nil),
			}),
			module + "engine/plot": symbols(map[string]any{"Request": (*plot.Request)(nil), "Kind": (*plot.Kind)(nil)}),
			module + "engine/table/csv": symbols(map[string]any{
				"Format": (*csv.Format)(nil), "DayFirst": csv.DayFirst, "MonthFirst": csv.MonthFirst,
			}),
			module + "filegroup": symbols(map[string]any{
				"Group": (*filegroup.Group)(nil), "File": (*filegroup.File)(nil), "Template": (*filegroup.Template)(nil),
				"Combine": filegroup.Combine, "OfFile": filegroup.OfFile, "OfFiles": filegroup.OfFiles, "OfDir": filegroup.OfDir,
			}),
			module + "engine/native":  symbols(map[string]any{"Library": (*native.Library)(nil)}),
			module + "provenance":     symbols(map[string]any{"Trace": (*provenance.Trace)(nil)}),
			module + "internal/hocon": symbols(map[string]any{"Config": (*hocon.Config)(nil), "Parse": hocon.Parse}),
			module + "internal/size":  symbols(map[string]any{"Parse": size.Parse}),
		},
	}
}

func symbols(byName map[string]any) map[string]reflect.Value {
	values := make(map[string]reflect.Value, len(byName))
	for name, symbol := range byName {
		values[name] = reflect.ValueOf(symbol)
	}
	return values
}
