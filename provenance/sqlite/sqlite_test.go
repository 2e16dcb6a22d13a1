package sqlite

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openIn(t testing.TB, dir string) *DB {
	st := must(store.Open(filepath.Join(dir, "store")))
	db := must(Open(dir, st))
	t.Cleanup(func() { check(t, errors.Join(db.Close(), st.Close())) })
	return db
}

func named(name string) store.Digest { return store.Sum([]byte(name)) }

func largeColumn() packed.Ints { return packed.Of(rand.New(rand.NewPCG(1, 1)).Perm(20_000)) }

// everything has a fact of each kind with every field set, and awkward text.
func everything(session string) *provenance.Batch {
	const odd = "a\xff'\"; DROP TABLE task;--.fa"
	id := provenance.DatasetID{Session: session, Number: 2}
	record := provenance.RecordID{Dataset: id, Partition: 1}
	at, start, end := place.Position{File: "f.sci", Line: 3, Column: 4}, time.Unix(5, 6), time.Unix(7, 8)
	return &provenance.Batch{
		Sessions: []provenance.Session{{ID: session, Name: "007", Script: "s", Dir: "d", Version: "v", Level: "full",
			Params: map[string]string{"k": "v"}, State: provenance.Done, Start: start, End: end}},
		Cells: []provenance.Cell{{Session: session, Number: 1, At: at, Source: odd + "\x00.", State: provenance.Failed, Error: "e", Output: named("output"), Start: start, End: end}},
		Datasets: []provenance.Dataset{{ID: id, Cell: 1, At: at, Op: "Run", Name: "n", Section: "s", Type: "t", Carries: true,
			Inputs: []provenance.DatasetID{{Session: session, Number: 1}}, Detail: "d", Function: "f", Captured: []provenance.Capture{{Name: "x", Value: "1"}},
			Tier: "native", Values: provenance.InGroups, Fields: []string{"A"}, Partitions: 2}},
		Partitions: []provenance.Partition{{Dataset: id, Index: 1, Count: 1, Values: named("values"), Rows: named("rows"),
			Spans: []provenance.Span{{First: 3, Path: odd, InGroup: true, Digest: named("span"), Lines: largeColumn(), Multiline: true, Seek: 9, SeekLine: 2}},
			Groups: []provenance.Group{{Name: odd, Info: map[string]string{"k": "v"}, Files: []provenance.File{
				{Path: odd, Digest: named("file"), Size: 1, Mode: 0o755, Origin: provenance.Origin{Record: record, Path: odd}, Source: "in/" + odd}}}}}},
		Edges: []provenance.Edges{{Dataset: id, Input: 1, ChildPartition: provenance.Whole, ParentPartition: 2, Children: packed.Sequence(0, 1, 20_000), Parents: largeColumn()}},
		Tasks: []provenance.Task{{Record: record, Group: odd, Key: named("key"), Command: odd, Env: []string{"E"},
			Tools: []provenance.Tool{{Name: "t", Path: "/t", Digest: named("tool")}}, State: provenance.Failed, Reason: "r", RanIn: "i", ExitCode: 3, Attempts: 2,
			Start: start, End: end, CPU: 4, PeakMemory: 5, Stdout: named("stdout"), Stderr: named("stderr"), Observed: true,
			Inputs:  []provenance.TaskFile{{Path: odd, Digest: named("input"), Size: 1, Read: true}},
			Outputs: []provenance.TaskFile{{Path: "o", Digest: named("written"), Size: 2}}, Folder: "f"}},
		Saved: []provenance.Saved{{Session: session, Cell: 1, Path: odd, Digest: named("saved"), Record: record, File: odd, Lines: packed.Sequence(1, 2, 3)}},
	}
}

func TestFactsReadBackAsWritten(t *testing.T) {
	db := openIn(t, filepath.Join(t.TempDir(), "a b?c#d%20"))
	want := everything("s1")
	check(t, db.Write(want))
	check(t, db.Write(want))
	id := want.Datasets[0].ID
	got := provenance.Batch{Sessions: must(db.Sessions(ctx)), Cells: must(db.Cells(ctx, "s1")), Datasets: must(db.Datasets(ctx, "s1")),
		Partitions: must(db.Partitions(id)), Tasks: must(db.Tasks(ctx, id, []int{1})), Saved: must(db.SavedAt(ctx, want.Saved[0].Path))}
	check(t, db.EdgesFrom(ctx, id, 1, []int{2}, func(e provenance.Edges) error {
		got.Edges = append(got.Edges, e)
		return nil
	}))
	for i := range reflect.TypeOf(got).NumField() {
		if got, want := reflect.ValueOf(got).Field(i).Interface(), reflect.ValueOf(*want).Field(i).Interface(); !reflect.DeepEqual(got, want) {
			t.Errorf("got  %.600s\nwant %.600s", fmt.Sprint(got), fmt.Sprint(want))
		}
	}
	if counts := must(db.Counts(ctx, id)); !slices.Equal(counts, []int{-1, 1}) {
		t.Errorf("counts are %v", counts)
	}
	loaded := must(db.FilesWith(ctx, named("file")))
	if len(loaded) != 1 || loaded[0].Role != LoadedFile || !slices.Equal(loaded, must(db.FilesAt(ctx, loaded[0].Path))) {
		t.Errorf("the loaded file is found as %v", loaded)
	}
}

func TestAnyBytesSurviveAsAPath(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		want := exact(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes")) + exact(rapid.String().Draw(t, "text"))
		var got exact
		if err := scanJSON(&got)(jsonValue(want)); err != nil || got != want {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}

func TestSessionsRaceToCreateAndWrite(t *testing.T) {
	dir := t.TempDir()
	st := must(store.Open(filepath.Join(dir, "store")))
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			db, err := Open(dir, st)
			if err != nil {
				t.Error(err)
				return
			}
			for k := range 3 {
				_, readErr := db.Sessions(ctx)
				err = errors.Join(err, readErr, db.Write(everything(fmt.Sprint(i, "-", k))))
			}
			if err = errors.Join(err, db.Close()); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	check(t, st.Close())
	if n := len(must(openIn(t, dir).Sessions(ctx))); n != 24 {
		t.Fatalf("%d sessions, want 24", n)
	}
}

func TestAKilledSessionReadsAsInterrupted(t *testing.T) {
	id := provenance.DatasetID{Session: "victim", Number: 1}
	if dir := os.Getenv("VICTIM_WORKSPACE"); dir != "" {
		check(t, openIn(t, dir).Write(&provenance.Batch{
			Sessions: []provenance.Session{{ID: "victim", State: provenance.Running}},
			Cells:    []provenance.Cell{{Session: "victim", State: provenance.Running}},
			Tasks:    []provenance.Task{{Record: provenance.RecordID{Dataset: id}, State: provenance.Running}},
		}))
		fmt.Println("running")
		time.Sleep(time.Minute)
	}
	dir := t.TempDir()
	victim := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	victim.Env = append(os.Environ(), "VICTIM_WORKSPACE="+dir)
	output := bufio.NewReader(must(victim.StdoutPipe()))
	check(t, victim.Start())
	must(output.ReadString('\n'))

	db := openIn(t, dir)
	states := func() string {
		return fmt.Sprint(must(db.Session(ctx, "victim")).State, " ", must(db.Cells(ctx, "victim"))[0].State, " ", must(db.Tasks(ctx, id, nil))[0].State)
	}
	if got := states(); got != "running running running" || len(must(db.Delete(ctx, []string{"victim"}))) > 0 {
		t.Errorf("while it lives: %s, or it was deleted", got)
	}
	check(t, victim.Process.Kill())
	_ = victim.Wait() // it was killed
	if got := states(); got != "interrupted interrupted interrupted" {
		t.Errorf("once dead: %s", got)
	}
	for _, state := range []provenance.State{provenance.Running, provenance.Done} {
		check(t, db.Write(&provenance.Batch{Sessions: []provenance.Session{{ID: "next", State: state}}}))
	}
	if left := must(os.ReadDir(filepath.Join(dir, "running"))); len(left) > 0 {
		t.Errorf("locks stay behind: %v", left)
	}
}

func TestUnreadableDatabasesAreRefusedByName(t *testing.T) {
	db := openIn(t, t.TempDir())
	must(db.pool.Exec("PRAGMA user_version=2"))
	if _, err := Open(db.dir, db.store); err == nil || !strings.Contains(err.Error(), "provenance.db: it has format 2") {
		t.Errorf("a newer one: %v", err)
	}
	dir := t.TempDir()
	if _, err := OpenExisting(dir, db.store); !errors.Is(err, ErrNotFound) || len(must(os.ReadDir(dir))) > 0 {
		t.Errorf("a missing one: %v, or something was created", err)
	}
	check(t, os.WriteFile(filepath.Join(dir, fileName), []byte(strings.Repeat("junk", 500)), 0o666))
	if _, err := Open(dir, db.store); err == nil || !strings.Contains(err.Error(), "move it away") {
		t.Errorf("a damaged one: %v", err)
	}
}

func TestF18AFullDatabaseSaysSoAndRecovers(t *testing.T) {
	db := openIn(t, t.TempDir())
	db.pool.SetMaxOpenConns(1)
	batch := &provenance.Batch{Cells: []provenance.Cell{{Session: "s", Source: strings.Repeat("x", 1<<20)}}}
	must(db.pool.Exec("PRAGMA max_page_count=1"))
	if err := db.Write(batch); !errors.Is(err, store.ErrFull) {
		t.Fatalf("got %v", err)
	}
	must(db.pool.Exec("PRAGMA max_page_count=10000"))
	check(t, db.Write(batch))
}

func TestVerifyFindsDamage(t *testing.T) {
	dir := t.TempDir()
	db := openIn(t, dir)
	check(t, db.Write(everything("s1")))
	check(t, db.Verify(ctx))
	check(t, db.Close())

	path := filepath.Join(dir, fileName)
	data := must(os.ReadFile(path))
	clear(data[len(data)/2:])
	check(t, os.WriteFile(path, data, 0o666))
	if err := openIn(t, dir).Verify(ctx); err == nil || !strings.Contains(err.Error(), "move it away") {
		t.Fatalf("got %v", err)
	}
}

func TestSessionsKeepWhatTheyReuse(t *testing.T) {
	db := openIn(t, t.TempDir())
	check(t, db.Write(everything("first")))
	check(t, db.Write(everything("unrelated")))
	for _, pair := range [][2]string{{"second", "first"}, {"third", "second"}} {
		check(t, db.Write(&provenance.Batch{
			Sessions: []provenance.Session{{ID: pair[0], State: provenance.Done}},
			Datasets: []provenance.Dataset{{ID: provenance.DatasetID{Session: pair[0], Number: 2}, Reuses: provenance.DatasetID{Session: pair[1], Number: 2}}},
		}))
	}
	want := References{Sessions: []string{"first", "second", "third"}, TaskKeys: map[store.Digest]bool{named("key"): true}, Tools: map[store.Digest]bool{named("tool"): true},
		Objects: map[store.Digest]bool{store.Sum(must(largeColumn().MarshalBinary())): true}}
	for name := range strings.FieldsSeq("output values rows span file stdout stderr input written") {
		want.Objects[named(name)] = true
	}
	if got := must(db.References(ctx, []string{"third"})); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	if got := must(db.Delete(ctx, []string{"first", "unrelated"})); !slices.Equal(got, []string{"unrelated"}) {
		t.Errorf("deleted %v", got)
	}
	must(db.Delete(ctx, want.Sessions))
	for _, table := range must(list(ctx, db, scanText, "SELECT name FROM sqlite_schema WHERE type = 'table'")) {
		if rows := must(list(ctx, db, scanText, "SELECT 'row' FROM "+table)); len(rows) > 0 {
			t.Errorf("table %s still has %d rows", table, len(rows))
		}
	}
}

func BenchmarkCreate(b *testing.B) {
	st := openIn(b, b.TempDir()).store
	for b.Loop() {
		db := must(Open(b.TempDir(), st))
		b.StopTimer()
		check(b, db.Close())
		b.StartTimer()
	}
}

func BenchmarkJournalACell(b *testing.B) {
	db := openIn(b, b.TempDir())
	for n := 0; b.Loop(); n++ {
		check(b, db.Write(&provenance.Batch{Cells: []provenance.Cell{{Session: "s", Number: n, Source: "x := 1"}}}))
	}
}

// BenchmarkTasks records a task with its group of three files and its edge, for each operation.
func BenchmarkTasks(b *testing.B) {
	recorder := provenance.NewRecorder(openIn(b, b.TempDir()))
	task, session := everything("s").Tasks[0], provenance.NewSessionID()
	one := packed.Sequence(0, 0, 1)
	for n := range b.N {
		at := provenance.RecordID{Dataset: provenance.DatasetID{Session: session, Number: n % 3}, Partition: n / 3}
		task.Record = at
		recorder.Task(task)
		recorder.Edges(provenance.Edges{Dataset: at.Dataset, ChildPartition: at.Partition, ParentPartition: at.Partition, Children: one, Parents: one})
		recorder.Partition(provenance.Partition{Dataset: at.Dataset, Index: at.Partition, Count: 1, Groups: []provenance.Group{
			{Name: "g", Files: []provenance.File{{Path: "a"}, {Path: "b"}, {Path: "c", Origin: provenance.Origin{Record: at}}}}}})
	}
	check(b, recorder.Close())
}

func TestADatabaseWithoutEvidenceGetsTheTable(t *testing.T) {
	dir := t.TempDir()
	must(openIn(t, dir).pool.Exec("DROP TABLE evidence"))
	db := must(OpenExisting(dir, openIn(t, t.TempDir()).store))
	defer func() { check(t, db.Close()) }()
	_, err := db.Evidence(ctx, "any")
	check(t, err)
}
