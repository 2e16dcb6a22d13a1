package remote

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/colinmarc/hdfs/v2/hadoopconf"
)

// These tests look at what would be contacted, and contact nothing.

func TestS3AsksTheMetadataServiceOnlyWhenTold(t *testing.T) {
	file := filepath.Join(t.TempDir(), "config")
	if err := os.WriteFile(file, []byte("[profile lab]\nendpoint_url = http://store.invalid:9000\nregion = north\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for config, want := range map[s3Config]string{
		{}:                                 `*credentials.Static https://s3.amazonaws.com ""`,
		{configFile: file}:                 `*credentials.Static https://s3.amazonaws.com ""`,
		{configFile: file, profile: "lab"}: `*credentials.FileAWSCredentials http://store.invalid:9000 "north"`,
		{instanceRole: true}:               `*credentials.IAM https://s3.amazonaws.com ""`,
		{keyID: "a", key: "b", instanceRole: true, endpoint: "store.invalid"}: `*credentials.Static https://store.invalid ""`,
	} {
		provider, err := config.provider()
		address, region, serverErr := config.server()
		if got := fmt.Sprintf("%T %s %q", provider, address, region); got != want || err != nil || serverErr != nil {
			t.Errorf("%+v gives %s, %v, %v; want %s", config, got, err, serverErr, want)
		}
	}
	_, err := s3Config{configFile: file, profile: "lap"}.provider()
	wantError(t, err, `AWS_PROFILE is "lap"`)
	_, err = s3Config{keyID: "a"}.provider()
	wantError(t, err, "set both")
	_, _, err = s3Config{endpoint: "https://store.invalid/bucket"}.server()
	wantError(t, err, "not a server's address")
}

func TestNameNodes(t *testing.T) {
	conf := hadoopconf.HadoopConf{
		"fs.defaultFS": "hdfs://lab", "dfs.nameservices": "lab", "dfs.ha.namenodes.lab": "a,b",
		"dfs.namenode.rpc-address.lab.a": "a.invalid:1", "dfs.namenode.rpc-address.lab.b": "b.invalid:1",
	}
	for host, want := range map[string][]string{
		"": {"a.invalid:1", "b.invalid:1"}, "lab": {"a.invalid:1", "b.invalid:1"}, "c.invalid": {"c.invalid:8020"}, "c.invalid:9": {"c.invalid:9"},
	} {
		if options, err := clusterOptions(conf, host, "ana"); err != nil || !slices.Equal(options.Addresses, want) || options.User != "ana" {
			t.Errorf("%q gives %v, %v; want %v", host, options.Addresses, err, want)
		}
	}
	_, err := clusterOptions(nil, "", "")
	wantError(t, err, "names no server")
	_, err = clusterOptions(hadoopconf.HadoopConf{"hadoop.security.authentication": "kerberos"}, "c.invalid", "")
	wantError(t, err, "Kerberos")
}
