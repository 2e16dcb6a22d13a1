//go:build !linux

package mount

import "github.com/scishell/scishell/store"

func unavailable() error {
	return &UnavailableError{"scishell mounts only on Linux", "there is nothing to install"}
}

// FUSE would return a stage of copy-on-write views.
func FUSE(*store.Store, string) (Stage, error) { return nil, unavailable() }

// ReadOnly would mount a tree of stored files.
func ReadOnly(*store.Store, string, Lister) (*Mount, error) { return nil, unavailable() }

// Mount is a mounted file system.
type Mount struct{}

// Done is closed once the file system is unmounted.
func (*Mount) Done() <-chan struct{} { return nil }

// Close unmounts.
func (*Mount) Close() error { return nil }

// Detach would unmount what is left of a dead process's FUSE stage.
func Detach(string) error { return nil }
