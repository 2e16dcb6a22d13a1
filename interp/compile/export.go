package compile

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp/compile/source"
	"github.com/scishell/scishell/interp/compile/toolchain"
)

var _ kernel.Exportable = (*function)(nil)

// Export implements kernel.Exportable.
func (f *function) Export() (name string, code func(context.Context) ([]byte, error), err error) {
	p, err := f.prepared()
	if err != nil {
		return "", nil, err
	}
	return p.name + "-" + p.Files.Digest(), func(ctx context.Context) ([]byte, error) {
		return p.tools.Export(ctx, p.name, p.Files, f.compiler.onCold)
	}, nil
}

// Import implements kernel.Exportable. The source is printed again for what goes with it, such as
// the addresses of captured values, which suit the code only if the text is the same.
func (f *function) Import(name, path string, out io.Writer) (kernel.Kernel, error) {
	plugin, err := source.Print(f.Closed)
	if err != nil {
		return nil, err
	}
	if !strings.HasSuffix(name, plugin.Files.Digest()) {
		return nil, errors.New("its compiled code was made of other source")
	}
	p := &program{Plugin: plugin, name: strings.TrimSuffix(name, "-"+plugin.Files.Digest())}
	run, err := toolchain.Import(p.name, path, p.host())
	if err != nil {
		return nil, err
	}
	return f.native(p, run, out), nil
}
