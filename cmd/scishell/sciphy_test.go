package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// plainLoop does what the SciPhy example does, two genes at a time.
const plainLoop = `mkdir plain; ls genes | xargs -P2 -I% bash -c '
tr -d "\r" < genes/% | awk "/^>/ { print \">\" (++n); next } 1" > plain/%.fa
mafft --quiet plain/%.fa > plain/%.aln && fasttree -quiet plain/%.aln > plain/%.nwk'`

// withGenes gives a project the example and real genes: all 200 in CI, and otherwise a few, since
// each takes mafft a third of a second.
func (p *project) withGenes() (names []string) {
	testenv.Tool(p.t, "mafft")
	testenv.Tool(p.t, "fasttree")
	data := testenv.Data(p.t, "sciphy")
	names = []string{"ORTHOMCL1", "ORTHOMCL1000", "ORTHOMCL1909", "ORTHOMCL1977"}
	if os.Getenv("CI") != "" {
		entries, err := os.ReadDir(data)
		p.must(err)
		names = nil
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
	}
	for _, name := range names {
		content, err := os.ReadFile(filepath.Join(data, name))
		p.must(err)
		p.write("genes/"+name, string(content))
	}
	script, err := os.ReadFile(example("sciphy/sciphy.sci"))
	p.must(err)
	p.write("sciphy.sci", string(script))
	return names
}

func tree(gene string) string { return "out/" + gene + "/" + gene + ".nwk" }

func TestSciPhy(t *testing.T) {
	plain := newProject(t)
	genes := plain.withGenes()
	plain.succeed("bash", "-c", plainLoop)
	compare := func(t *testing.T, p *project) {
		for _, gene := range genes {
			if got, want := p.read(tree(gene)), plain.read("plain/"+gene+".nwk"); got != want || !strings.HasSuffix(got, ";\n") {
				t.Errorf("the tree of %s is\n%s, but the plain loop's is\n%s", gene, got, want)
			}
		}
	}
	sciphy := []string{"run", "sciphy.sci", "-p", "inputs=genes"}

	inBothMounts(t, func(t *testing.T, p *project) {
		p.withGenes()
		p.scishell(sciphy...)
		compare(t, p)
		if n := len(p.ran()); n != 3*len(genes) {
			t.Errorf("%d tasks ran for %d genes", n, len(genes))
		}
		for _, gene := range []string{"ORTHOMCL1", "ORTHOMCL1977"} { // these have the same bytes
			why := p.why(tree(gene))
			wantSame(t, "sources", why.Sources, source{"genes/" + gene, 0})
			if commands := why.commands(); len(commands) != 3 {
				t.Errorf("commands: %q", commands)
			} else {
				wantParts(t, commands[0], "tr -d")
				wantSame(t, "commands", commands[1:],
					"mafft --quiet "+gene+".numbered > "+gene+".aln", "fasttree -quiet "+gene+".aln > "+gene+".nwk")
			}
		}

		p.scishell(sciphy...)
		wantSame(t, "tasks of a second run", p.ran())
		p.write("genes/ORTHOMCL1000", p.read("genes/ORTHOMCL1000")+"WWHHKK\r\n")
		p.scishell(sciphy...)
		wantSame(t, "tasks after an edit", p.ran(), "ORTHOMCL1000", "ORTHOMCL1000", "ORTHOMCL1000")

		git := testenv.Tool(t, "git")
		p.succeed(git, "-C", ".scishell/repo.git", "fsck", "--strict")
		shown := p.succeed(git, "-C", ".scishell/repo.git", "show", "HEAD:tree/ORTHOMCL1000/ORTHOMCL1000.nwk")
		wantSame(t, "git show", []string{shown}, p.read(tree("ORTHOMCL1000")))
	})

	t.Run("unprivileged", func(t *testing.T) {
		t.Parallel()
		p := newProject(t)
		p.withGenes()
		if got := p.finish(p.unprivileged(sciphy...)); got.status != 0 {
			t.Fatal(got.stderr)
		}
		compare(t, p)
	})
}

// unprivileged returns a command that runs as nobody if the test runs as root.
func (p *project) unprivileged(args ...string) *exec.Cmd {
	if os.Geteuid() != 0 {
		return p.command("scishell", args...)
	}
	const nobody = 65534
	p.succeed("cp", testenv.Tool(p.t, "scishell"), "scishell")
	p.must(os.Chmod(filepath.Dir(p.dir), 0o755))
	p.must(os.Chown(p.dir, nobody, nobody))
	cmd := p.command(p.path("scishell"), args...)
	cmd.Env = append(cmd.Env, "HOME="+p.dir, "TMPDIR="+p.dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return cmd
}

func TestOneKindOfFailureIsToldOnce(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	testenv.Tool(t, "fasttree")
	// FastTree looks at the names first, so the files need no aligning to be refused.
	p.copyIn(testenv.Data(t, "sciphy"), "genes")
	got := p.run(`same := sc.Files("genes/*").Run("sed -n '1{p;n;p;q}' {{file}} > one; cat one one > {{name}}.aln")
same.Run("fasttree -quiet {{name}}.aln").Count()`)
	wantParts(t, got.stderr, "flow.sci:2:", "ORTHOMCL1", "fasttree -quiet ORTHOMCL1.aln", "Non-unique name", "199")
	if got.status != 1 || strings.Count(got.stderr, "\n") > 25 {
		t.Errorf("exit status %d, and this message:\n%s", got.status, got.stderr)
	}
}

func TestSciPhyWithRAxML(t *testing.T) {
	t.Parallel()
	for _, tool := range []string{"mafft", "fasttree", "readseq", "raxmlHPC"} {
		testenv.Tool(t, tool)
	}
	p := newProject(t)
	p.copyIn(example("sciphy"), ".")
	wantParts(t, p.scishell("run", "sciphy.sci", "-p", "raxml=true"), "3 trees", "BEST_SCORE", "RAxML_bestTree.gene2")
	wantParts(t, p.scishell("why", "out/gene2/RAxML_bestTree.gene2"), "NUM_ALIGNS", "readseq -a", "genes/gene2.fasta")
}
