package toolchain

import (
	"context"
	"fmt"
	"os"
	"unsafe"
)

// Digest names the text of a plugin, whatever tools build it.
func (s Source) Digest() string { return shortDigest(fmt.Sprintf("%q", map[string]string(s))) }

// Export is Load for another process: it returns the plugin's bytes.
func (t *Toolchain) Export(ctx context.Context, name string, source Source, onCold func()) ([]byte, error) {
	if err := t.obtain(ctx, name, source, onCold); err != nil {
		return nil, err
	}
	return os.ReadFile(t.cache.path(name))
}

// Import loads what Export gave from a file, and needs no tools.
func Import(name, path string, link unsafe.Pointer) (Plugin, error) {
	return adopt(name, path, link, func(err error) error { return fmt.Errorf("cannot load compiled code from %s: %w", path, err) })
}
