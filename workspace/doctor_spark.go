package workspace

import (
	"context"
	"strings"

	"github.com/scishell/scishell/engine/spark"
)

// checkSpark looks for Spark and its master, if the settings name one.
func checkSpark(ctx context.Context, master string) []check {
	if master == "" {
		return nil
	}
	submit, err := spark.Find(ctx, master)
	if err != nil {
		cause, remedy, _ := strings.Cut(err.Error(), "; ")
		return []check{{"Spark", broken, cause, remedy}}
	}
	return []check{{"Spark", works, master + ", through " + submit, ""}}
}
