package settings

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/secret"
)

// Database says where the collections of sc.DB() are. Names and defaults are those of sparkSHARK.
type Database struct {
	Type string // "mongo", or else a folder of JSON Lines
	Dir  string // of that folder; empty for the default of its Type

	URI                        string // a host name or a connection string
	Port                       int
	Name                       string // empty for the connection string's, else DefaultDatabase
	UseAuth                    bool
	Username, Password, AuthDB string
	PluginSchema               string // the collection that describes the others
}

// DefaultDatabase is the name of the database where no setting gives one.
const DefaultDatabase = "smartshark"

func defaultDatabase() Database {
	return Database{Type: "mongo", URI: "localhost", Port: 27017, Username: "user", Password: "pwd", AuthDB: "admin", PluginSchema: "plugin_schema"}
}

// OfDatabase lists the settings of sc.DB().
func OfDatabase() []Setting {
	name := func(name, usage string, field func(*Database) *string) Setting {
		return Setting{
			Name: name, Kind: "NAME", Usage: usage, Live: true,
			get: func(s *Settings) string { return *field(&s.Database) },
			set: func(s *Settings, value string) error {
				if *field(&s.Database) = value; value == "" {
					return errors.New("the value is empty")
				}
				return nil
			},
		}
	}
	uri := name("mongo-uri", "MongoDB's host, or a connection string (default: localhost)", func(d *Database) *string { return &d.URI })
	uri.Kind, uri.get = "HOST", func(s *Settings) string { return secret.InURL(s.Database.URI) }
	return []Setting{
		choice("db-type", "where sc.DB() finds collections: MongoDB, or a folder of JSON Lines", true,
			func(s *Settings) *string { return &s.Database.Type }, "mongo", "jsonl", "dummy"),
		folder("db-dir", "the folder of JSON Lines for sc.DB() (default: db beside the workspace)", true, func(s *Settings) *string { return &s.Database.Dir }),
		uri,
		{
			Name: "mongo-port", Kind: Count, Usage: "MongoDB's port (default: 27017)", Live: true,
			get: func(s *Settings) string { return strconv.Itoa(s.Database.Port) },
			set: func(s *Settings, value string) (err error) {
				if s.Database.Port, err = strconv.Atoi(value); err != nil || s.Database.Port < 1 || s.Database.Port > 65535 {
					return fmt.Errorf("%q is not a port, from 1 to 65535", value)
				}
				return nil
			},
		},
		name("mongo-dbname", "MongoDB's database (default: the connection string's, else smartshark)", func(d *Database) *string { return &d.Name }),
		toggle("mongo-useauth", "log in to MongoDB with its username, password and authdb", true,
			func(s *Settings) *bool { return &s.Database.UseAuth }, "off", "on"),
		name("mongo-username", "MongoDB's user (default: user)", func(d *Database) *string { return &d.Username }),
		{
			Name: "mongo-password", Kind: Password, Usage: "MongoDB's password; others can see a flag, so prefer SCISHELL_MONGO_PASSWORD", Live: true,
			get: func(*Settings) string { return secret.Hidden },
			set: func(s *Settings, value string) error {
				s.Database.Password = value
				secret.Learn("password", value)
				return nil
			},
		},
		name("mongo-authdb", "the database that knows MongoDB's user (default: admin)", func(d *Database) *string { return &d.AuthDB }),
		name("mongo-pluginschema", "the collection that describes the others (default: plugin_schema)", func(d *Database) *string { return &d.PluginSchema }),
	}
}

// flatten gives a key within a table of the file, such as mongo.port, a place at the top.
func flatten(values map[string]any) map[string]any {
	flat := map[string]any{}
	for key, value := range values {
		inner, isTable := value.(map[string]any)
		if !isTable {
			flat[key] = value
			continue
		}
		for innerKey, innerValue := range flatten(inner) {
			flat[key+"."+innerKey] = innerValue
		}
	}
	return flat
}

// nameOfKey returns the setting that a key of the file means. sparkSHARK's own keys will do.
func nameOfKey(key string) string {
	if key = strings.TrimPrefix(key, "spark.executorEnv."); key == "dbtuils.type" || key == "dbutils.type" {
		return "db-type"
	}
	return strings.NewReplacer("_", "-", ".", "-").Replace(key)
}
