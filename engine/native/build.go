package native

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/engine/native/glue"
	"github.com/scishell/scishell/store"
)

const (
	// buildsFolder, within a library's folder, holds its latest builds.
	buildsFolder = ".builds"
	buildFormat  = 1
	// keptBuilds suffices for a script that adds kernels as it goes, and for undoing an edit.
	keptBuilds = 8
	// mostMessages bounds the lines that are shown of what a compiler says.
	mostMessages = 40
)

// built is one build of a library.
type built struct {
	Format  int          `json:"format"`
	Sources []File       `json:"sources"` // with paths from the library's folder
	Digest  store.Digest `json:"digest"`
	Library []byte       `json:"library"`
}

// build returns the library, and runs the compiler only if no earlier build was of the same.
func (l *Library) build(ctx context.Context) (*Code, error) {
	source := l.source()
	text, err := source.Write()
	if err != nil {
		return nil, err
	}
	unlock, err := l.dir.lock(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if l.origin == generated {
		err = l.generate(source, text)
	} else if !l.dir.has(source.GlueFile()) {
		err = fmt.Errorf("there is no %s to build; leave out BuildOnly once, to generate it", l.dir.show(source.GlueFile()))
	}
	if err != nil {
		return nil, err
	}
	compiler, err := findCompiler(source.C)
	if err != nil {
		return nil, fmt.Errorf("cannot build %v: %w", l, err)
	}
	before, after := l.flags(source.C)
	linked := l.linked()
	identity := []any{compiler.identity, compiler.words, before, after}
	for _, name := range []string{source.KernelFile(), source.HeaderFile(), source.GlueFile()} {
		file, data, _ := l.dir.read(name) // the kernel file may be missing
		if err := checkText(file, data); err != nil {
			return nil, err
		}
		identity = append(identity, file.Digest)
	}
	for _, file := range linked {
		identity = append(identity, file.Digest)
	}
	entry := filepath.Join(buildsFolder, l.name+"."+store.Sum(fmt.Appendf(nil, "%#v", identity)).Short()+".json")
	b, ok := l.earlierBuild(entry)
	if !ok {
		if b, err = l.compile(ctx, compiler, source, text, entry); err != nil {
			return nil, err
		}
	}
	code := &Code{Bytes: b.Library}
	for _, file := range b.Sources {
		if l.origin == buildOnly || file.Path != source.HeaderFile() && file.Path != source.GlueFile() {
			code.Files = append(code.Files, File{l.dir.show(file.Path), file.Digest})
		}
	}
	code.Files = append(code.Files, linked...)
	return code, l.dir.write(l.name+".so", b.Library)
}

// linked returns the libraries that are taken from the user's own folders. Those of the system do not count.
func (l *Library) linked() (files []File) {
	for _, name := range l.options.libraries {
		for _, f := range l.options.linkDirs {
			for _, extension := range []string{".so", ".dylib", ".a"} {
				if file, _, err := f.read("lib" + name + extension); err == nil {
					files = append(files, file)
				}
			}
		}
	}
	return files
}

// earlierBuild returns a stored build if it is whole and all that it read is unchanged.
func (l *Library) earlierBuild(entry string) (b built, ok bool) {
	_, data, err := l.dir.read(entry)
	if err != nil || json.Unmarshal(data, &b) != nil || b.Format != buildFormat || store.Sum(b.Library) != b.Digest {
		return b, false
	}
	_ = os.Chtimes(l.dir.join(entry), time.Time{}, time.Now()) // at worst it is dropped early
	return b, !slices.ContainsFunc(b.Sources, func(then File) bool {
		now, _, _ := l.dir.read(then.Path)
		return now.Digest != then.Digest
	})
}

// compile builds the library, and stores the build under entry.
func (l *Library) compile(ctx context.Context, c compiler, source glue.Library, text glue.Source, entry string) (built, error) {
	defer l.session.Busy("compiling " + l.name)()
	b, work := built{Format: buildFormat}, l.dir.join(filepath.Join(buildsFolder, "work"))
	if err := errors.Join(os.RemoveAll(work), os.MkdirAll(work, 0o777)); err != nil {
		return b, fmt.Errorf("cannot build %v: %w", l, err)
	}
	defer func() { _ = os.RemoveAll(work) }()
	begun, err := os.Stat(work) // by the clock of the disk
	if err != nil {
		return b, err
	}
	before, after := l.flags(source.C)
	output, rule := filepath.Join(work, l.name+".so"), filepath.Join(work, "rule")
	said, err := c.run(ctx, l.dir.path, slices.Concat(plumbing(l.dir.path, source.C), before, []string{
		"-DSCI_BUILT_WITH=" + strconv.Quote(strings.Join(slices.Concat(c.words[1:], before, after), " ")),
		"-MMD", "-MT", "library", "-MF", rule, "-o", output, source.GlueFile(),
	}, after, []string{"-lm"}))
	if ctx.Err() != nil {
		return b, ctx.Err()
	} else if err != nil {
		return b, l.buildFailure(source, text, said, err)
	} else if said != "" {
		l.session.Notice(l.readable(source, said))
	}
	listed, err := os.ReadFile(rule)
	if err == nil {
		b.Library, err = os.ReadFile(output)
	}
	if err != nil {
		return b, fmt.Errorf("%s did not make %v: %w", c.words[0], l, err)
	}
	b.Digest = store.Sum(b.Library)
	steady := true
	for _, name := range prerequisites(string(listed)) {
		file, _, _ := l.dir.read(name)
		if info, err := os.Stat(l.dir.join(name)); err == nil && !hasDigest(b.Sources, file.Digest) {
			steady = steady && (!info.ModTime().After(begun.ModTime()) || info.ModTime().After(time.Now()))
			b.Sources = append(b.Sources, File{filepath.Clean(name), file.Digest})
		}
	}
	if !steady { // a file was saved during the build, which is therefore of unknown text
		return b, nil
	}
	data, err := json.Marshal(b)
	if err == nil {
		err = l.dir.write(entry, data)
	}
	l.dropOldBuilds()
	return b, err
}

func (l *Library) dropOldBuilds() {
	entries, _ := os.ReadDir(l.dir.join(buildsFolder))
	var builds []os.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && strings.HasPrefix(entry.Name(), l.name+".") {
			builds = append(builds, info)
		}
	}
	slices.SortFunc(builds, func(a, b os.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, old := range builds[min(keptBuilds, len(builds)):] {
		_ = os.Remove(l.dir.join(filepath.Join(buildsFolder, old.Name()))) // or else the next time
	}
}

func (l *Library) buildFailure(source glue.Library, text glue.Source, said string, err error) error {
	missing := ""
	for _, f := range source.Functions {
		if regexp.MustCompile(`(?m)(undefined reference to .|undefined (hidden )?symbol: |^  "_?)` + f.Name + `\b`).MatchString(said) {
			missing += "\n  " + text.Prototypes[f.Name]
		}
	}
	if missing != "" {
		return fmt.Errorf("%s lacks a kernel that is registered; define it with exactly these types:%s", l.dir.show(source.KernelFile()), missing)
	}
	if said == "" {
		said = err.Error()
	}
	said = l.readable(source, said)
	if strings.Contains(said, "does not name a type") || strings.Contains(said, "unknown type name") {
		said += "\n" + source.HeaderFile() + " has the types of the kernels registered so far; register all before using one"
	}
	return fmt.Errorf("%v does not compile:\n%s", l, said)
}

// readable returns the start of what a compiler said, in terms of the user's files.
func (l *Library) readable(source glue.Library, said string) string {
	lines := slices.DeleteFunc(strings.Split(strings.TrimSpace(said), "\n"), func(line string) bool {
		return strings.Contains(line, " from "+source.GlueFile()+":")
	})
	if more := len(lines) - mostMessages; more > 0 {
		lines = append(lines[:mostMessages], fmt.Sprintf("(and %d more lines)", more))
	}
	return l.places().translate(strings.Join(lines, "\n"))
}
