package mount

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/store"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	must(0, err)(t)
}

func newStore(t *testing.T) *store.Store {
	st := must(store.Open(filepath.Join(t.TempDir(), "store")))(t)
	t.Cleanup(func() { check(t, st.Close()) })
	return st
}

func newStage(t *testing.T, st *store.Store, open func(*store.Store, string) (Stage, error)) Stage {
	testenv.FUSE(t)
	stage := must(open(st, filepath.Join(t.TempDir(), "a stage")))(t)
	t.Cleanup(func() { check(t, stage.Close()) })
	return stage
}

// fuseStages returns a stage of each style that this user can have.
func fuseStages(t *testing.T, st *store.Store) []Stage {
	stage := newStage(t, st, FUSE)
	if large := stage.(*fuseStage).passthrough(); large != nil {
		return []Stage{stage, large}
	}
	t.Log("passthrough is not tested: it needs root and Linux 6.9")
	return []Stage{stage}
}

func newFolder(t *testing.T, stage Stage, files ...File) Folder {
	folder := must(stage.Folder(t.Context(), files))(t)
	t.Cleanup(func() { check(t, folder.Remove()) })
	return folder
}

func put(t *testing.T, st *store.Store, path string, data []byte) File {
	return File{path, must(st.Put(data))(t), int64(len(data)), 0o644}
}

func noise(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(data)
	return data
}

// shell runs a script in a folder, which it enters only once it is a process of its own.
func shell(t *testing.T, dir, script string, arguments ...string) string {
	t.Helper()
	out, err := exec.Command("bash", append([]string{"-c", "set -eo pipefail; umask 022; cd -- \"$0\"\n" + script, dir}, arguments...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return string(out)
}

// harvest stores what a folder holds, reads it back and describes it.
func harvest(t *testing.T, st *store.Store, folder Folder) string {
	var lines []string
	for _, e := range must(folder.List())(t) {
		line := fmt.Sprintln(e.Path, e.Mode, e.Size, e.Target)
		if e.Mode.IsRegular() {
			digest := must(folder.Store(t.Context(), e))(t)
			if data := must(st.Get(digest))(t); int64(len(data)) != e.Size {
				t.Errorf("%s has %d bytes in the store and %d in the folder", e.Path, len(data), e.Size)
			}
			line += digest.String() + "\n"
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	return strings.Join(lines, "")
}

func sameText(t *testing.T, plain, fuse string) {
	t.Helper()
	want, got := strings.Split(plain, "\n"), strings.Split(fuse, "\n")
	for i := range max(len(want), len(got)) {
		if i >= len(want) || i >= len(got) || want[i] != got[i] {
			t.Fatalf("line %d differs\nplain: %q\nfuse:  %q", i, want[max(0, i-2):min(i+1, len(want))], got[max(0, i-2):min(i+1, len(got))])
		}
	}
}

// Each script must print the same, and leave the same, as it does in a real folder.
func TestRealTools(t *testing.T) {
	st := newStore(t)
	plain, views := newStage(t, st, Plain), fuseStages(t, st)
	var sam bytes.Buffer
	sam.WriteString("@SQ\tSN:chr1\tLN:1000000\n")
	for i := range 30000 {
		fmt.Fprintf(&sam, "r%d\t0\tchr1\t%d\t60\t20M\t*\t0\t0\tACGTACGTACGTACGTACGT\t*\n", i, 1+i*7919%900000)
	}
	files := []File{put(t, st, "in.sam", sam.Bytes()), put(t, st, "src/main.c", []byte("#include <stdio.h>\nint main() { puts(\"hello\"); }\n")),
		put(t, st, "in.phy", []byte("5 12\nA ACGTACGTACGT\nB ACGTACGTACGA\nC ACGTTCGTACCA\nD AGGTTCGAACCA\nE AGGATCGAAGCA\n"))}
	for tool, script := range map[string]string{
		"samtools": `samtools sort --no-PG -m 1M -@ 2 -o out.bam in.sam 2>/dev/null; samtools index out.bam; samtools view -c out.bam chr1:1000-90000`,
		"sqlite3": `sqlite3 db 'pragma journal_mode=wal; pragma mmap_size=100000000; create table t(n, s)'
			add() { sqlite3 -cmd '.timeout 60000' db "insert into t select value, printf('%0200d', value) from generate_series(1, 8000)"; }
			add & add; wait $!; sqlite3 db 'delete from t where n % 3 = 0; vacuum; pragma integrity_check; select count(*), sum(n) from t'; rm db`,
		"tar": `ln in.sam src/hard; ln -s main.c src/soft; mkfifo src/pipe; chmod 751 src/main.c; touch -hd 2001-02-03 src/* src
			tar czf a.tgz src in.sam; mkdir x; tar xpf a.tgz -C x; tar df a.tgz -C x; stat -c '%n %A %h %Y' x/src x/src/*; rm a.tgz`,
		"git": `export GIT_CONFIG_GLOBAL=/dev/null GIT_{AUTHOR,COMMITTER}_{NAME=a,EMAIL=a@example.org,DATE=2001-02-03T00:00:00Z}
			git init -qb main; git add .; git commit -qm one; git checkout -qb two; git mv src lib; echo >> in.sam; git commit -qam two
			git checkout -q main; git gc -q; git clone -q . copy; git fsck --strict; git status -s; git rev-parse two; rm -rf .git copy/.git`,
		"gcc":      `gcc -pipe -o hello src/main.c; ./hello; TMPDIR=$PWD gcc -shared -fPIC -o lib.so src/main.c; cp hello again; ./again; rm lib.so`,
		"raxmlHPC": `raxmlHPC -T 2 -s in.phy -n t -m GTRCAT -p 1 -y >/dev/null; cat RAxML_parsimonyTree.t; rm RAxML_info.t`,
		"flock": `exec 9>lock; flock 9; flock -n lock true || echo held; flock -u 9; flock -n lock echo free
			mkfifo pipe; cat in.phy > pipe & wc -c < pipe; exec 8<in.phy; rm in.phy; head -1 <&8; (umask 777; echo x > shut)`,
		"fallocate": `fallocate -l 3M a; echo x >> a; cp in.sam b; fallocate -p -o 4096 -l 8192 b; cat in.sam in.phy in.sam > c; cp in.sam d; truncate -s 99 d`,
		"find": `mkdir many; for i in {1..300}; do seq $i > many/file-with-a-long-name-$i; done; find many -name '*[1-8]' -delete; ls many | wc -l
			for i in {1..34}; do truncate -s 1025K big$i; done; for i in {1..34}; do echo $i >> big$i; done; touch $(printf %0256d 0) 2>/dev/null || echo long`,
	} {
		t.Run(tool, func(t *testing.T) {
			testenv.Tool(t, tool)
			outcome := func(stage Stage) string {
				folder := newFolder(t, stage, files...)
				return shell(t, folder.Path(), script) + harvest(t, st, folder)
			}
			want := outcome(plain)
			for _, stage := range views {
				sameText(t, want, outcome(stage))
			}
		})
	}
}

func TestF09LargeInputIsReadInPlaceAndNeverHarmed(t *testing.T) {
	st := newStore(t)
	input := put(t, st, "in", noise(1, 2<<20))
	const script = `cksum in; inode=$(stat -c %i in); exec 3<in; ln in twin; %s; cksum in twin; [ $(stat -c %i in) = $inode ]; touch -d 2001-02-03 in; stat -c %Y in`
	plain, views := newStage(t, st, Plain), fuseStages(t, st)
	for _, change := range []string{"true", "echo more >> in", "echo less > twin", "truncate -s 9 in", "perl -e 'truncate q(in), 9'", "echo x 1<>in"} {
		outcome := func(stage Stage) string {
			folder := newFolder(t, stage, input)
			return shell(t, folder.Path(), strings.Replace(script, "%s", change, 1)) + harvest(t, st, folder)
		}
		for _, stage := range views {
			sameText(t, outcome(plain), outcome(stage))
			must(st.Get(input.Digest))(t)
		}
	}
}

func TestSparseFileOfManyGigabytes(t *testing.T) {
	st := newStore(t)
	folder := newFolder(t, newStage(t, st, FUSE))
	shell(t, folder.Path(), `printf start > sparse; printf end | dd of=sparse bs=1 seek=5G conv=notrunc status=none`)
	kept := filepath.Join(t.TempDir(), "kept")
	check(t, folder.Export(t.Context(), kept))
	sameText(t, "5368709123 startend", shell(t, kept, `[ $(stat -c %b sparse) -lt 1000 ]; stat --printf '%s ' sparse; head -c 5 sparse; tail -c 3 sparse`))
}

func TestReadThatFailsIsReportedThoughTheProgramIgnoresIt(t *testing.T) {
	st := newStore(t)
	input := put(t, st, "in", noise(1, 200<<10))
	folder := newFolder(t, newStage(t, st, FUSE), input)
	check(t, st.Free(input.Digest))
	shell(t, folder.Path(), `cat in 2>/dev/null | wc -c || true`)
	if _, err := folder.List(); !errors.Is(err, store.ErrFreed) {
		t.Errorf("got %v", err)
	}
}

func TestReadOnlyTree(t *testing.T) {
	testenv.FUSE(t)
	st, dir := newStore(t), t.TempDir()
	link := put(t, st, "link", []byte("d/big"))
	link.Mode = os.ModeSymlink
	big := noise(1, 3<<20)
	group := Tree([]File{put(t, st, "a", []byte("one\n")), put(t, st, "d/big", big), link, {Path: "empty", Mode: os.ModeDir}}, inputTime())
	m := must(ReadOnly(st, dir, func() ([]Item, error) {
		unwanted := func() ([]Item, error) { t.Error("a folder was listed that nobody opened"); return nil, nil }
		return []Item{{File: File{Path: "s1"}, List: group}, {File: File{Path: "s2"}, List: unwanted}, {File: File{Path: "last"}, Target: "s1"}}, nil
	}))(t)
	defer func() {
		check(t, m.Close())
		if left := must(os.ReadDir(dir))(t); len(left) > 0 {
			t.Error("it is still mounted")
		}
	}()
	sameText(t, "last\ns1\ns2\na\nd/\nempty/\nlink@\none\nrefused\n", shell(t, dir, `ls; ls -F last/; cat last/a; touch s1/a 2>/dev/null || echo refused`))
	if !bytes.Equal(must(os.ReadFile(dir+"/last/link"))(t), big) {
		t.Error("this process reads other bytes than were stored")
	}
}
