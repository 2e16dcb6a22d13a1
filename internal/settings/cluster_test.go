package settings

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestClusterSettingsInAFile(t *testing.T) {
	dir := t.TempDir()
	text := `master = "spark://a:7077,[::1]:7077"
store = "shared/"
conf = ["spark.cores.max=8", "spark.authenticate.secret=a=b c"]`
	if err := os.WriteFile(filepath.Join(dir, fileName), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := Resolve(dir, nil)
	if err != nil || s.Store != filepath.Join(dir, "shared") || !slices.Equal(s.SparkConf(), []string{"spark.cores.max=8", "spark.authenticate.secret=a=b c"}) {
		t.Errorf("got %+v, %v", s, err)
	}
	if shown := redactedConf(&s); !strings.Contains(shown, "max=8") || strings.Contains(shown, "b c") {
		t.Errorf("the properties are shown as %q", shown)
	}
	if s, err := Resolve(dir, map[string]string{"master": "off"}); err != nil || s.Master != "" {
		t.Errorf("off gave %q, %v", s.Master, err)
	}
	if _, err := Resolve(dir, map[string]string{"store": "s3://key:hunter22@bucket"}); err == nil || strings.Contains(err.Error(), "hunter22") {
		t.Errorf("a password in the store's address gave %v", err)
	}
}
