package block

import "github.com/scishell/scishell/store/record"

// View returns record i. It stays valid when other records are read.
func (r *Reader) View(i int) (record.View, error) { return r.view(i) }

// Kinds returns the kind of each of Fields, or for a pointer the kind of what it points to.
func (r *Reader) Kinds() []record.Kind {
	shapes := r.shape.parts
	if r.shape.kind != record.Struct || len(shapes) == 0 {
		shapes = []*shape{r.shape}
	}
	kinds := make([]record.Kind, len(shapes))
	for i, s := range shapes {
		if kinds[i] = s.kind; s.kind == record.Pointer {
			kinds[i] = s.parts[0].kind
		}
	}
	return kinds
}
