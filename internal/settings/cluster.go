package settings

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/scishell/scishell/internal/secret"
)

// Pairs is the kind of a setting that may be given several times. Its values are joined by line breaks.
const Pairs = "KEY=VALUE"

// SparkConf returns the entries of Conf.
func (s Settings) SparkConf() []string {
	return strings.FieldsFunc(s.Conf, func(r rune) bool { return r == '\n' })
}

// OfCluster lists the settings for running on Spark.
func OfCluster() []Setting {
	return []Setting{
		{
			Name: "master", Kind: "URL", Usage: "run on Apache Spark: spark://HOST:PORT, yarn, k8s://ADDRESS or local[N]; off for none",
			get: func(s *Settings) string { return s.Master }, set: setMaster,
		},
		{Name: "conf", Kind: Pairs, Usage: "a property for Spark; may be repeated", get: redactedConf, set: setConf},
		{
			Name: "store", Kind: Location, Usage: "where a cluster shares its data: a folder, hdfs://… or s3://… (default: the workspace)",
			get: func(s *Settings) string { return s.Store }, set: setStore,
		},
	}
}

func setMaster(s *Settings, value string) error {
	const address = `(\[[0-9a-fA-F:.]+\]|[^\s:,/@]+):\d+`
	known := regexp.MustCompile(`^(yarn|k8s://\S+|spark://` + address + `(,` + address + `)*|local(\[([1-9]\d*|\*)(, *\d+)?\])?|local-cluster\[[\d, ]+\])$`)
	switch s.Master = value; {
	case value == "off" || value == "":
		s.Master = ""
	case !known.MatchString(value):
		return fmt.Errorf("%q is not a Spark master; give spark://HOST:PORT (the port is usually 7077), yarn, k8s://ADDRESS or local[N]", secret.InURL(value))
	}
	return nil
}

func setConf(s *Settings, value string) error {
	s.Conf = value
	for _, entry := range s.SparkConf() {
		if key, _, ok := strings.Cut(entry, "="); !ok || !strings.HasPrefix(key, "spark.") || strings.Contains(key, " ") {
			return fmt.Errorf("%q does not start a property of Spark's; write it like spark.executor.memory=4g", key)
		}
	}
	return nil
}

func redactedConf(s *Settings) string {
	entries := s.SparkConf()
	for i, entry := range entries {
		key, value, _ := strings.Cut(entry, "=")
		entries[i] = key + "=" + secret.Redact(key, value)
	}
	return strings.Join(entries, " ")
}

func setStore(s *Settings, value string) error {
	if s.Store = strings.TrimRight(value, "/"); filepath.IsAbs(value) {
		return nil
	}
	u, err := url.Parse(value)
	if err != nil || u.Scheme != "hdfs" && u.Scheme != "s3" && u.Scheme != "s3a" || u.RawQuery != "" {
		return fmt.Errorf("%q is not a store; give a folder, hdfs://HOST/FOLDER or s3://BUCKET/FOLDER", secret.InURL(value))
	}
	if _, has := u.User.Password(); has {
		return errors.New("the store's address is recorded, so it cannot hold a password; put that in the environment")
	}
	return nil
}
