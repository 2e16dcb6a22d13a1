package assist

import (
	"fmt"
	"go/doc/comment"
	"go/types"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/internal/table"
)

// Doc explains a package, a name or a member, such as strings, Map, Dataset.Count or genes.Run,
// in lines of about width columns. Without a topic it explains the library.
func (a *Assistant) Doc(topic string, width int) (string, error) {
	p := page{Assistant: a, width: width}
	topic = strings.TrimSuffix(topic, "()")
	objects := a.lookUp(topic)
	if len(objects) == 0 {
		pkg, err := a.packageNamed(topic)
		if err != nil {
			return "", fmt.Errorf("nothing is called %s%s", topic, a.hint(topic))
		}
		p.pkg(pkg)
	}
	for _, object := range objects {
		p.object(object)
	}
	return strings.TrimSpace(p.String()), nil
}

func (a *Assistant) packageNamed(topic string) (*types.Package, error) {
	if topic == "" && a.checker.Library() != nil {
		return a.checker.Library(), nil
	}
	if path, ok := a.checker.Packages()[topic]; ok {
		topic = path
	}
	return a.checker.Import(topic)
}

// lookUp returns what a topic could mean. A bare name may also be a method of the library's types.
func (a *Assistant) lookUp(topic string) (objects []types.Object) {
	if strings.Contains(topic, "/") && !strings.Contains(topic, `"`) {
		return nil
	}
	n, found := a.resolve(topic)
	if found && n.object != nil {
		objects = append(objects, n.object)
	}
	owner, member, dotted := strings.Cut(topic, ".")
	if !dotted {
		owner, member = "", topic
	}
	if found && (dotted || n.object == nil || n.object.Pkg() != a.checker.Library()) {
		return objects
	}
	// No expression reaches these members, as a generic type cannot be written without its arguments.
	for _, t := range a.libraryTypes() {
		if owner != "" && t.Name() != owner {
			continue
		}
		for _, n := range a.operations(t) {
			if _, isFunc := n.object.(*types.Func); n.text == member && (isFunc || dotted) && !slices.Contains(objects, n.object) {
				objects = append(objects, n.object)
			}
		}
	}
	return objects
}

func (a *Assistant) libraryTypes() (found []*types.TypeName) {
	if library := a.checker.Library(); library != nil {
		for _, text := range library.Scope().Names() {
			if t, ok := library.Scope().Lookup(text).(*types.TypeName); ok && t.Exported() {
				found = append(found, t)
			}
		}
	}
	return found
}

// operations is like members, but for a generic type it includes what only some of its instances can do.
func (a *Assistant) operations(t *types.TypeName) []name {
	found := a.members(t.Type())
	if t.Pkg() != a.checker.Library() {
		return found
	}
	for _, text := range t.Pkg().Scope().Names() {
		f, ok := t.Pkg().Scope().Lookup(text).(*types.Func)
		if !ok || !f.Exported() || f.Signature().Params().Len() == 0 || slices.ContainsFunc(found, func(n name) bool { return n.text == text }) {
			continue
		}
		if first := f.Signature().Params().At(0).Type(); declared(first) == t {
			found = append(found, name{text, f, asMethod(f, first)})
		}
	}
	slices.SortFunc(found, byText)
	return found
}

// declared returns the declaration of t, or of what t points to, or nil.
func declared(t types.Type) *types.TypeName {
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if named, ok := types.Unalias(t).(*types.Named); ok {
		return named.Obj()
	}
	return nil
}

func (a *Assistant) hint(topic string) string {
	word := cursor{before: topic}.word()
	var candidates []string
	for _, n := range a.namesAt(topic[:len(topic)-len(word)]) {
		candidates = append(candidates, n.text)
	}
	for _, t := range a.libraryTypes() {
		for _, n := range a.operations(t) {
			candidates = append(candidates, n.text)
		}
	}
	return spell.Hint(word, candidates)
}

// declaration returns an object as it would be declared, less what cells cannot use.
func (a *Assistant) declaration(object types.Object) string {
	unqualified := func(pkg *types.Package) string {
		if pkg == object.Pkg() {
			return ""
		}
		return a.checker.Qualifier(pkg)
	}
	text := types.ObjectString(object, unqualified)
	switch object := object.(type) {
	case *types.Func:
		if receiver := object.Signature().Recv(); receiver != nil {
			return fmt.Sprintf("func (%s) %s%s", types.TypeString(receiver.Type(), unqualified), object.Name(),
				strings.TrimPrefix(types.TypeString(object.Type(), unqualified), "func"))
		}
	case *types.Const:
		return text + " = " + object.Val().String()
	case *types.TypeName:
		s, ok := object.Type().Underlying().(*types.Struct)
		if head, _, cut := strings.Cut(text, " struct{"); ok && cut {
			return head + " struct" + a.fields(object, s, unqualified)
		}
	}
	return text
}

// fields lists a struct's fields in columns, each with its comment.
func (a *Assistant) fields(object *types.TypeName, s *types.Struct, qualifier types.Qualifier) string {
	comments := a.fieldComments(object)
	var rows [][]string
	for field := range s.Fields() {
		if a.accessible(field) {
			rows = append(rows, []string{"    " + field.Name(), types.TypeString(field.Type(), qualifier), comments[field.Name()]})
		}
	}
	if len(rows) == 0 {
		return ""
	}
	var text strings.Builder
	_ = table.Write(&text, nil, rows, 0) // a strings.Builder does not fail
	return " {\n" + text.String() + "}"
}

// page is documentation while it is written.
type page struct {
	*Assistant
	strings.Builder
	width int
}

func (p *page) comment(text string) {
	const margin, widest = "    ", 100
	printer := comment.Printer{TextPrefix: margin, TextCodePrefix: margin + margin, TextWidth: max(min(p.width, widest)-len(margin)-1, 20)}
	parser := comment.Parser{LookupSym: func(_, _ string) bool { return true }} // so that links lose their brackets
	p.Write(printer.Text(parser.Parse(text)))
	p.WriteString("\n")
}

func (p *page) object(object types.Object) {
	if imported, ok := object.(*types.PkgName); ok {
		p.pkg(imported.Imported())
		return
	}
	p.WriteString(p.declaration(object) + "\n")
	p.comment(p.commentOn(object))

	switch object := object.(type) {
	case *types.TypeName:
		p.list(p.operations(object))
	case *types.Var:
		if t := declared(object.Type()); t != nil && t.Pkg() != nil {
			p.WriteString(p.declaration(t) + "\n")
			p.comment(p.commentOn(t))
			p.list(p.members(object.Type()))
		}
	}
}

func (p *page) list(members []name) {
	for _, n := range members {
		if _, ok := n.object.(*types.Func); ok {
			p.WriteString(display.Cut("  ."+n.text+strings.TrimPrefix(p.detail(n), "func"), p.width) + "\n")
		}
	}
	p.WriteString("\n")
}

func (p *page) pkg(pkg *types.Package) {
	p.WriteString("package " + pkg.Path() + "\n")
	p.comment(p.packageComment(pkg))
	groups := map[string][]string{}
	for _, text := range pkg.Scope().Names() {
		if object := pkg.Scope().Lookup(text); object.Exported() {
			kind, _, _ := strings.Cut(types.ObjectString(object, nil), " ")
			groups[kind] = append(groups[kind], text)
		}
	}
	for _, kind := range []string{"type", "func", "var", "const"} {
		if len(groups[kind]) > 0 {
			p.WriteString(kind + "\n")
			p.comment(strings.Join(groups[kind], ", "))
		}
	}
}
