// Package settings says what can be configured, and finds each value: from a flag, else the variable
// SCISHELL_<NAME>, else the nearest scishell.toml, else a default.
//
// All lists every setting once. Flags, completion, the file and the shell's :set are driven by it.
package settings

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/internal/spell"
)

// The levels of provenance.
const (
	Full    = "full"    // lineage and values
	Lineage = "lineage" // no values
	Off     = "off"
)

const (
	maxWorkers = 4096
	minMemory  = 1 << 10 // less is a size that lacks its unit
)

// Settings is the configuration of one session.
type Settings struct {
	Workspace   string // the absolute path of .scishell, which may not exist yet
	Workers     int
	Memory      int64  // the engine's bound in bytes
	Provenance  string // Full, Lineage or Off
	History     bool
	Mount       string // auto, fuse or dir
	Compile     string // auto, always or never
	ScriptDir   string // absolute; empty until a session gives it its default
	DataDir     string // absolute; empty for the current folder
	Repository  string // the git history
	PinAbove    int64  // a larger input is pinned, not stored
	Cassandra   string // the URL of the keyspace to publish to, if any
	ValueBudget int64  // bytes of recorded values for each dataset
	Master      string // the Spark cluster to run on, if any
	Conf        string // its properties, a line each
	Store       string // the folder or URL through which it shares data, if not the workspace
	Server      Server
	Database    Database
}

// Root returns the folder that holds the workspace. Recorded paths are relative to it.
func (s Settings) Root() string { return filepath.Dir(s.Workspace) }

// Setting describes one thing that can be configured.
type Setting struct {
	Name    string
	Kind    string   // the kind of value, such as Count or Choice
	Choices []string // for a Choice; the first is the default
	Usage   string
	Live    bool // whether it can change while a session runs

	set func(s *Settings, value string) error
	get func(s *Settings) string
}

// The kinds of value, as help texts show them.
const (
	Count    = "N"
	Size     = "SIZE"
	Folder   = "DIR"
	File     = "FILE"
	Location = "DIR|URL"
	Choice   = "CHOICE"
	Password = "PASSWORD"
)

// All lists the settings of a session.
func All() []Setting { return slices.Concat(Basic(), OfCluster(), OfDatabase()) }

func known() []Setting { return slices.Concat(All(), OfServer()) }

// Basic lists the settings that concern every session.
func Basic() []Setting {
	return []Setting{
		folder("workspace", "the workspace folder (default: the nearest .scishell, else a new one here)", false,
			func(s *Settings) *string { return &s.Workspace }),
		{
			Name: "workers", Kind: Count, Live: true,
			Usage: "how many partitions or tasks run at once (default: one for each CPU)",
			get:   func(s *Settings) string { return strconv.Itoa(s.Workers) },
			set: func(s *Settings, value string) (err error) {
				if s.Workers, err = strconv.Atoi(value); err != nil || s.Workers < 1 || s.Workers > maxWorkers {
					return fmt.Errorf("%q is not a whole number from 1 to %d", value, maxWorkers)
				}
				return nil
			},
		},
		bytes("memory", "memory for records, past which they spill to disk (default: half the machine's)", minMemory,
			func(s *Settings) *int64 { return &s.Memory }),
		choice("provenance", "record lineage and values, lineage alone, or neither", false,
			func(s *Settings) *string { return &s.Provenance }, Full, Lineage, Off),
		toggle("history", "keep file groups in the git history", false, func(s *Settings) *bool { return &s.History }, "on", "off"),
		choice("mount", "run programs in a FUSE mount or in plain folders", true,
			func(s *Settings) *string { return &s.Mount }, "auto", "fuse", "dir"),
		choice("compile", "when to compile functions with the Go toolchain", true,
			func(s *Settings) *string { return &s.Compile }, "auto", "always", "never"),
		folder("script-dir", "a folder that comes first on programs' PATH (default: scripts beside the script)", true,
			func(s *Settings) *string { return &s.ScriptDir }),
		folder("data-dir", "the folder of sc.Data and of modules' output (default: $DATA_DIR, else the current one)", true,
			func(s *Settings) *string { return &s.DataDir }),
		bytes("pin-above", "read larger input files in place, without storing a copy (default: 64M)", 0,
			func(s *Settings) *int64 { return &s.PinAbove }),
		bytes("value-budget", "record at most this much of each dataset's values (default: 1G)", 0,
			func(s *Settings) *int64 { return &s.ValueBudget }),
		{
			Name: "cassandra", Kind: "URL", Usage: "publish sessions to this keyspace, as cassandra://HOST/KEYSPACE; off for none",
			get: func(s *Settings) string { return secret.InURL(s.Cassandra) },
			set: func(s *Settings, value string) error {
				if s.Cassandra = value; value == "off" {
					s.Cassandra = ""
				}
				return nil
			},
		},
	}
}

func folder(name, usage string, live bool, field func(*Settings) *string) Setting {
	return Setting{
		Name: name, Kind: Folder, Usage: usage, Live: live,
		get: func(s *Settings) string { return *field(s) },
		set: func(s *Settings, value string) error { *field(s) = value; return nil },
	}
}

func choice(name, usage string, live bool, field func(*Settings) *string, choices ...string) Setting {
	setting := folder(name, usage, live, field)
	setting.Kind, setting.Choices = Choice, choices
	return setting
}

// toggle is a choice of on and off, the first of which is the default.
func toggle(name, usage string, live bool, field func(*Settings) *bool, choices ...string) Setting {
	return Setting{
		Name: name, Kind: Choice, Choices: choices, Usage: usage, Live: live,
		set: func(s *Settings, value string) error { *field(s) = value == "on"; return nil },
		get: func(s *Settings) string { return onOff(*field(s)) },
	}
}

func onOff(on bool) string {
	if on {
		return "on"
	}
	return "off"
}

func bytes(name, usage string, least int64, field func(*Settings) *int64) Setting {
	return Setting{
		Name: name, Kind: Size, Usage: usage, Live: true,
		get: func(s *Settings) string { return size.Format(*field(s)) },
		set: func(s *Settings, value string) (err error) {
			if *field(s), err = size.Parse(value); err == nil && *field(s) < least {
				return fmt.Errorf("%q is too little; give a size with its unit, such as 500M or 4G", value)
			}
			return err
		},
	}
}

// Find returns the setting of that name.
func Find(name string) (Setting, error) {
	var names []string
	for _, setting := range known() {
		if setting.Name == name {
			return setting, nil
		}
		names = append(names, setting.Name)
	}
	return Setting{}, fmt.Errorf("there is no setting %q%s", name, spell.Hint(name, names))
}

// Variable returns the name of the environment variable that holds the setting.
func (d Setting) Variable() string {
	return "SCISHELL_" + strings.ToUpper(strings.ReplaceAll(d.Name, "-", "_"))
}

// Get returns the setting's value in s, for people to read.
func (d Setting) Get(s Settings) string { return d.get(&s) }

// Set returns s with this setting changed. A relative path counts from dir.
func (d Setting) Set(s Settings, value, dir string) (Settings, error) {
	var err error
	if d.Kind == Folder || d.Kind == File || d.Kind == Location && !strings.Contains(value, "://") {
		value, err = absolute(value, dir)
	} else if d.Kind != Password {
		value = strings.TrimSpace(value)
	}
	if (value == "true" || value == "false") && slices.Contains(d.Choices, "on") {
		value = onOff(value == "true")
	}
	if d.Kind == Choice && !slices.Contains(d.Choices, value) {
		err = fmt.Errorf("%q is not one of %s%s", value, strings.Join(d.Choices, ", "), spell.Hint(value, d.Choices))
	}
	changed := s
	if err == nil {
		err = d.set(&changed, value)
	}
	if err != nil {
		return s, err
	}
	return changed, nil
}
