package jobs

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/scishell/scishell/internal/testenv"
)

// The tests in cmd/scishell hold every reply that they get to the description too.
func TestTheDescriptionHasExactlyTheRoutes(t *testing.T) {
	document, err := openapi3.NewLoader().LoadFromData(openAPI)
	if err == nil {
		err = document.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	var described, served []string
	for path, item := range document.Paths.Map() {
		for method := range maps.Keys(item.Operations()) {
			described = append(described, method+" "+path)
		}
	}
	for path, handlers := range new(Server).routes() {
		for method := range handlers {
			served = append(served, method+" "+strings.NewReplacer("{$}", "", "...", "").Replace(path))
		}
	}
	slices.Sort(described)
	if slices.Sort(served); !slices.Equal(described, served) {
		t.Errorf("described: %q\nserved:    %q", described, served)
	}
}

func TestReleasedJobRoutesAreKept(t *testing.T) {
	document, err := openapi3.NewLoader().LoadFromData(openAPI)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			lines = append(lines, method+" "+path)
			for _, param := range slices.Concat(item.Parameters, operation.Parameters) {
				if param.Value.In == openapi3.ParameterInQuery {
					lines = append(lines, method+" "+path+"?"+param.Value.Name)
				}
			}
		}
	}
	testenv.KeepsNames(t, "job-routes.txt", lines)
}
