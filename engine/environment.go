package engine

import (
	"os"
	"strings"
)

// environment is a process's variables. A cluster's workers have their executors', with whatever
// the session's cells have changed.
type environment map[string]string

func currentEnvironment() environment {
	env := environment{}
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		env[name] = value
	}
	return env
}

// edits are the new values of variables, and nil for those that were unset.
type edits map[string]*string

func (env environment) since(before environment) edits {
	changed := edits{}
	for name := range before {
		if _, kept := env[name]; !kept {
			changed[name] = nil
		}
	}
	for name, value := range env {
		if old, had := before[name]; !had || old != value {
			changed[name] = &value
		}
	}
	return changed
}

// amend gives the process, which started with env, the next edits in place of the last.
func (env environment) amend(last, next edits) {
	set := func(name string, value *string) { // which cannot fail, since the name came from an environment
		if value == nil {
			_ = os.Unsetenv(name)
		} else {
			_ = os.Setenv(name, *value)
		}
	}
	for name := range last {
		if _, still := next[name]; still {
			continue
		} else if value, had := env[name]; had {
			set(name, &value)
		} else {
			set(name, nil)
		}
	}
	for name, value := range next {
		set(name, value)
	}
}
