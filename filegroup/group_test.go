package filegroup

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/record"
)

var _ record.Opaque = (*Group)(nil)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got the error %v, want one that says %q", err, word)
		}
	}
}

func openStore(t testing.TB, dir string) *store.Store {
	st, err := store.Open(dir)
	must(t, err)
	t.Cleanup(func() { must(t, st.Close()) })
	return st
}

// groupOf makes a group from "path=content", "path->target", "path*" (executable), "path/" and "path" (its own content).
func groupOf(t testing.TB, st *store.Store, name string, specs ...string) *Group {
	t.Helper()
	var files []File
	for _, spec := range specs {
		f, content := File{Path: spec}, spec
		switch {
		case strings.Contains(spec, "->"):
			f.Path, content, _ = strings.Cut(spec, "->")
			f.Mode = Symlink
		case strings.Contains(spec, "="):
			f.Path, content, _ = strings.Cut(spec, "=")
		case strings.HasSuffix(spec, "/"):
			f.Mode = EmptyDir
		case strings.HasSuffix(spec, "*"):
			f.Path, f.Mode = strings.TrimSuffix(spec, "*"), Executable
			content = f.Path
		}
		var err error
		f.Digest, err = st.Put([]byte(content))
		must(t, err)
		f.Size = int64(len(content))
		files = append(files, f)
	}
	g, err := New(st, name, nil, files)
	must(t, err)
	return g
}

// outline shows groups as "name[paths]{info}".
func outline(groups ...*Group) string {
	var parts []string
	for _, g := range groups {
		parts = append(parts, fmt.Sprintf("%s%v%s", g.name, pathsOf(g.files), strings.NewReplacer("map[", "{", "]", "}").Replace(fmt.Sprint(g.info))))
	}
	return strings.Join(parts, " ")
}

func wantOutline(t testing.TB, want string, err error, groups ...*Group) {
	t.Helper()
	if must(t, err); outline(groups...) != want {
		t.Errorf("got  %s\nwant %s", outline(groups...), want)
	}
}

func recordID(dataset, partition int) provenance.RecordID {
	return provenance.RecordID{Dataset: provenance.DatasetID{Session: "s", Number: dataset}, Partition: partition}
}

func TestStem(t *testing.T) {
	for path, want := range map[string]string{
		"S1.tumor.fq.gz": "S1.tumor", "dir.x/S1.fq": "S1", "a.tar.ZST": "a", "a.gz": "a", "README": "README",
		".bashrc": ".bashrc", ".hidden.txt": ".hidden", ".gz": ".gz", "...txt": "...txt", "a b.txt": "a b", "\xff.fa": "\xff",
	} {
		if got := Stem(path); got != want {
			t.Errorf("Stem(%q) = %q, want %q", path, got, want)
		}
	}
}

func TestBadPathsAndNamesAreRefused(t *testing.T) {
	for path, want := range map[string]string{
		"": "not the path", "a/..": "not the path", "/etc/passwd": "leads out", "a/../../b": "leads out", "..": "leads out", "a\x00": "NUL",
		strings.Repeat("x", 256): "limit is 255", strings.Repeat("x/", 2000): "limit is 3072",
	} {
		_, err := New(nil, "g", nil, []File{{Path: path}})
		wantError(t, err, want)
	}
	for name, want := range map[string]string{"": "empty", "a\x00": "NUL", strings.Repeat("x", 5000): "limit"} {
		_, err := New(nil, name, nil, nil)
		wantError(t, err, want)
	}
	_, err := New(nil, "g", nil, []File{{Path: "a", Mode: Symlink}, {Path: "a.txt"}, {Path: "a/passwd"}})
	wantError(t, err, `"a" would be both`)
	_, err = New(nil, "g", nil, []File{{Path: "pipe", Mode: fs.ModeNamedPipe}})
	wantError(t, err, "pipe, socket or device")
}

func TestFoldersAreSafeAndDistinct(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"a", "~2", ".", "/", "_", "\x1b", "\xff", strings.Repeat("é", 130)})
	testenv.Check(t, func(t *rapid.T) {
		var folders Folders
		seen := map[string]bool{}
		for _, parts := range rapid.SliceOf(rapid.SliceOfN(pieces, 0, 3)).Draw(t, "names") {
			folder := folders.For(strings.Join(parts, ""))
			if clean, err := cleanPath(folder); err != nil || clean != folder || strings.ContainsAny(folder, "/\x1b") || seen[folder] {
				t.Fatalf("%q gave %q, %v", parts, folder, err)
			}
			seen[folder] = true
		}
	})
}

func TestInfo(t *testing.T) {
	type level int
	g := groupOf(t, nil, "g")
	for scalar, want := range map[any]string{
		"a b": "a b", true: "true", level(-3): "-3", uint8(7): "7", 1e6: "1000000", float32(0.1): "0.1", 1e-50: "1e-50",
		time.Minute: "1m0s", time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC): "2020-01-02T03:04:05Z",
	} {
		with, err := g.With("k", scalar)
		must(t, err)
		if got, _ := with.Info("k"); got != want {
			t.Errorf("%v became %q", scalar, got)
		}
	}
	for key, want := range map[string]string{"": "empty", "name": "Named", "threads": "Threads", "k": "not []int"} {
		_, err := g.With(key, []int{1})
		wantError(t, err, want)
	}
	if g.InfoMap()["x"] = "y"; len(g.info) > 0 {
		t.Error("the group was changed")
	}
}

func TestContentKeyFollowsContentAlone(t *testing.T) {
	st := openStore(t, t.TempDir())
	g := groupOf(t, st, "g", "a", "b")
	for _, same := range []*Group{groupOf(t, st, "g", "./b=b", "a"), g.Stamp(recordID(1, 0)), g.WithOccurrence(2), g.WithInfo(map[string]string{})} {
		if !bytes.Equal(g.ContentKey(), same.ContentKey()) {
			t.Errorf("%v has another key", same)
		}
	}
	keys := map[string]bool{}
	all := []*Group{
		g, groupOf(t, st, "h", "a", "b"), groupOf(t, st, "g", "a", "c=b"), groupOf(t, st, "g", "a", "b=c"), groupOf(t, st, "g", "a", "b*"),
		g.WithInfo(map[string]string{"a": "bc"}), g.WithInfo(map[string]string{"ab": "c"}),
	}
	for _, other := range all {
		keys[string(other.ContentKey())] = true
	}
	if len(keys) != len(all) {
		t.Errorf("%d groups have %d keys", len(all), len(keys))
	}
}

func FuzzRevive(f *testing.F) {
	st := openStore(f, f.TempDir())
	g, err := Attach(groupOf(f, st, "\xff", "a/b", "l->a", "d/"), []*Group{groupOf(f, st, "ref", "ref*")})
	must(f, err)
	g = g.Stamp(recordID(3, 4)).WithOccurrence(2).WithStdout(store.Sum(nil)).WithInfo(map[string]string{"k": "v"})
	g.files[0].Source = "data/b"
	revived, err := Revive(st, g.MarshalRecord())
	if must(f, err); !reflect.DeepEqual(revived, g) {
		f.Errorf("%+v came back as %+v", *g, *revived)
	}
	_, err = Revive(st, []byte{2})
	wantError(f, err, "format 2")
	f.Add(g.MarshalRecord())
	f.Fuzz(func(t *testing.T, data []byte) {
		if g, err := Revive(st, data); err == nil {
			again, err := Revive(st, g.MarshalRecord())
			if must(t, err); !reflect.DeepEqual(again, g) {
				t.Errorf("%v came back as %v", g, again)
			}
		}
	})
}

func TestPatterns(t *testing.T) {
	paths := []string{".hidden", "a.txt", "a[1].txt", "a1.txt", "qc/deep/c.txt", "qc/report", "x.txt/data", "\xff.fa"}
	for pattern, want := range map[string]string{
		"*.txt": "a.txt a[1].txt a1.txt qc/deep/c.txt", "./*.fa": "\xff.fa", "./c.txt": "", "qc": "qc/deep/c.txt qc/report",
		"q*/": "qc/deep/c.txt qc/report", "qc/*": "qc/deep/c.txt qc/report", "qc/*.txt": "", "qc/**/*.txt": "qc/deep/c.txt",
		"a[1].txt": "a[1].txt", "a[0-9].txt": "a1.txt", "{report,.h*}": ".hidden qc/report", "a.txt/": "", "deep": "qc/deep/c.txt",
		"*": strings.Join(paths, " "), ".": strings.Join(paths, " "), "./": strings.Join(paths, " "),
	} {
		indexes, err := Select(pattern, paths)
		var got []string
		for _, i := range indexes {
			got = append(got, paths[i])
		}
		if must(t, err); strings.Join(got, " ") != want {
			t.Errorf("%q selects %q, want %q", pattern, got, want)
		}
	}
	for pattern, want := range map[string]string{"": "empty", "a[": "unmatched", "../*": "leads out", "/x": "leads out"} {
		_, err := Select(pattern, paths)
		wantError(t, err, want)
	}
}

func TestFileAndOnly(t *testing.T) {
	g := groupOf(t, openStore(t, t.TempDir()), "g", "a.nwk", "old/a.nwk", "log", "void/")
	if f, err := g.File("a.nwk"); err != nil || f.Path != "a.nwk" {
		t.Errorf("got %v, %v", f, err)
	}
	_, err := g.File("*.nwk")
	wantError(t, err, "matches 2 files", `"old/a.nwk"`)
	_, err = g.File("a.nkw")
	wantError(t, err, "did you mean a.nwk?")
	only, err := g.Only("void", "*.nwk", "a.*")
	wantOutline(t, "g[a.nwk old/a.nwk void]{}", err, only)
	_, err = g.Only("log", "*.bam")
	wantError(t, err, `matches "*.bam"`, `"log"`)
}

func TestFollowStaysInTheGroup(t *testing.T) {
	g := groupOf(t, openStore(t, t.TempDir()), "g",
		"d/real=text", "dir->d", "d/up->../dir/real", "two->dir/up", "loop->loop", "out->../d/real", "root->/d/real")
	for path, want := range map[string]string{"d/real": "text", "two": "text", "loop": "", "out": "", "root": "", "dir": ""} {
		f, _ := g.at(path)
		f, err := g.Follow(f)
		if want == "" {
			wantError(t, err, "is a link to")
		} else if got, _ := g.Text(f); got != want {
			t.Errorf("%s has %q, %v", path, got, err)
		}
	}
}

func TestMerge(t *testing.T) {
	st := openStore(t, t.TempDir())
	a := groupOf(t, st, "A", "x", "sub/y").WithInfo(map[string]string{"lab": "L", "id": "1", "own": ""}).Stamp(recordID(1, 0))
	b := groupOf(t, st, "../B", "x").WithInfo(map[string]string{"lab": "L", "id": "2"}).Stamp(recordID(1, 1))
	merged, err := Merge("all", []*Group{a, b})
	wantOutline(t, "all[.._B/x A/sub/y A/x]{lab:L}", err, merged)
	if got := merged.Stamp(recordID(2, 0)).files[0].Origin; got != (provenance.Origin{Record: recordID(1, 1), Path: "x"}) {
		t.Errorf("the origin became %v", got)
	}
	// Two branches of one sample both still have its input.
	branch, err := a.WithFiles(append(a.Files(), groupOf(t, st, "A", "z").files...))
	must(t, err)
	merged, err = Combine("pair", []*Group{a, branch, groupOf(t, st, "none")})
	wantOutline(t, "pair[A/sub/y A/x A/z none]{}", err, merged)

	_, err = Merge("all", []*Group{a, groupOf(t, st, "A", "x").Stamp(recordID(4, 0))})
	wantError(t, err, `"x" of dataset 1 and "x" of dataset 4 would both be "A/x"`, "Named")
	_, err = Merge("all", []*Group{b, groupOf(t, st, ".._B", "other")})
	wantError(t, err, "both be in the folder", "Named")
}

func TestF08RepeatsStayApartThroughRegrouping(t *testing.T) {
	st := openStore(t, t.TempDir())
	seen := map[int]bool{}
	for i := range 9 {
		g := groupOf(t, st, "g", "x")
		combined, err := Combine("pair", []*Group{g.WithOccurrence(i / 3), groupOf(t, st, "h", "x").WithOccurrence(i % 3)})
		must(t, err)
		parts, err := Split(combined, "x")
		must(t, err)
		for _, part := range parts {
			seen[part.Occurrence()] = true
		}
	}
	if len(seen) != 18 {
		t.Errorf("18 equal groups have the occurrences %v", slices.Collect(maps.Keys(seen)))
	}
}

func TestAttachAndSplit(t *testing.T) {
	st := openStore(t, t.TempDir())
	reference := []*Group{groupOf(t, st, "genome", "ref.fa").WithInfo(map[string]string{"file": "ref.fa"})}
	g, err := Attach(groupOf(t, st, "S", "parts/1.fa", "parts/2.fa.gz", "3.fa->log", "log").WithInfo(map[string]string{"k": "v"}), reference)
	wantOutline(t, "S[3.fa log parts/1.fa parts/2.fa.gz ref.fa]{k:v}", err, g)
	parts, err := Split(g, "*.fa*")
	wantOutline(t, "3[3.fa ref.fa]{file:3.fa k:v} 1[1.fa ref.fa]{file:1.fa k:v} 2[2.fa.gz ref.fa]{file:2.fa.gz k:v}", err, parts...)
	if files := parts[0].files; files[0].Mode != Regular || files[0].Attached || !files[1].Attached {
		t.Errorf("the first part has %+v", files)
	}
	parts, err = SplitBy(g, func(path string) string { return map[byte]string{'p': "parts", 'l': "logs"}[path[0]] })
	wantOutline(t, "logs[log ref.fa]{k:v} parts[parts/1.fa parts/2.fa.gz ref.fa]{k:v}", err, parts...)
	_, err = Split(g, "*.bam")
	wantError(t, err, "no file of group")
	_, err = Attach(groupOf(t, st, "S", "ref.fa=mine"), reference)
	wantError(t, err, `would both be "ref.fa"`, "Add(path, as)")
}

func TestFromStreamAndString(t *testing.T) {
	st := openStore(t, t.TempDir())
	g, err := FromStream(st, "ids.txt", func(w io.Writer) error { _, err := io.WriteString(w, "a\nb\n"); return err })
	wantOutline(t, "ids[ids.txt]{file:ids.txt}", err, g)
	for want, g := range map[string]*Group{
		"ids (ids.txt; 4 B)":           g,
		`\x1b[2J (no files)`:           groupOf(t, st, "\x1b[2J"),
		`g (\n, a, b and 2 more; 5 B)`: groupOf(t, st, "g", "a", "b", "c", "d", "\n"),
	} {
		if g.String() != want {
			t.Errorf("got %s, want %s", g, want)
		}
	}
}
