package toolchain

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"unsafe"
)

// The functions of a plugin's main package, under names that a user's type is unlikely to have.
const (
	Link = "ScishellLink"
	Run  = "ScishellRun"
)

// Plugin is the function Run of a loaded plugin.
type Plugin func(argument unsafe.Pointer)

// maxPlugins bounds the memory that plugins take, about a megabyte each, which is never given back.
const maxPlugins = 1000

// process is what has been loaded, which is the same for all sessions of one program.
var process struct {
	sync.Mutex
	plugins map[string]Plugin
	broken  error // after one plugin was rejected, the runtime cannot be trusted with another
}

// loaded returns a plugin if it is loaded, and else an error if it never will be.
func loaded(name string) (Plugin, error) {
	process.Lock()
	defer process.Unlock()
	return lookup(name)
}

func lookup(name string) (Plugin, error) {
	if plugin := process.plugins[name]; plugin != nil {
		return plugin, nil
	}
	if len(process.plugins) >= maxPlugins {
		return nil, fmt.Errorf("this session has compiled %d functions, which is the limit; start another for native speed", maxPlugins)
	}
	return nil, process.broken
}

// Load returns the plugin that is made of source and has the given Name, and builds it if need be.
// Its main package has functions Run and Link of type Plugin; Link is called once, with link.
// onCold is called before a build that will be slow.
func (t *Toolchain) Load(ctx context.Context, name string, source Source, link unsafe.Pointer, onCold func()) (Plugin, error) {
	if plugin, err := loaded(name); plugin != nil || err != nil {
		return plugin, err
	}
	if err := t.obtain(ctx, name, source, onCold); err != nil {
		return nil, err
	}
	return adopt(name, t.cache.path(name), link, t.rejected)
}

// adopt opens the plugin in a file, unless one of that name is loaded.
func adopt(name, path string, link unsafe.Pointer, explain func(error) error) (Plugin, error) {
	process.Lock()
	defer process.Unlock()
	if plugin, err := lookup(name); plugin != nil || err != nil {
		return plugin, err
	}
	plugin, err := open(path, link)
	if err != nil {
		process.broken = explain(err)
		return nil, process.broken
	}
	if process.plugins == nil {
		process.plugins = map[string]Plugin{}
	}
	process.plugins[name] = plugin
	return plugin, nil
}

var errMismatch = errors.New("this Go toolchain builds code that scishell cannot load; install scishell again with it for native speed")

func (t *Toolchain) rejected(err error) error {
	if errors.Is(err, errMismatch) {
		return err
	}
	return fmt.Errorf("cannot load compiled code from %s (%w); set XDG_CACHE_HOME to a folder where programs may run", t.cache.base, err)
}
