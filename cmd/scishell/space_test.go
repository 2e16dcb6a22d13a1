package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// usage adds up the sizes of the workspace's files, but for the database.
func (p *project) usage() (bytes int64) {
	p.must(filepath.WalkDir(p.path(".scishell"), func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), "provenance.db") {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			bytes += info.Size()
		}
		return err
	}))
	return bytes
}

// collect runs gc, and returns the amount that it reports.
func (p *project) collect(flags ...string) int64 {
	var report struct {
		Freed int64 `json:"freed_bytes"`
	}
	p.must(json.Unmarshal([]byte(p.scishell(append([]string{"gc", "--json"}, flags...)...)), &report))
	return report.Freed
}

func TestF19CollectionFreesWhatItSaysAndSparesTheRest(t *testing.T) {
	const megabyte = 1 << 20
	script := func(version int) string {
		return fmt.Sprintf(`index := sc.Files("ref").Run("echo index >> $SEEN/starts; head -c 100K ref /dev/urandom > index", Keep("index"))
sc.Files("in").Attach(index).Run("echo %d >> $SEEN/starts; { cat in index; head -c 1M /dev/urandom; } > big", Keep("big")).Named("big").SaveFilesAt("out")`, version)
	}
	witnessed(t, func(t *testing.T, p *project) {
		p.write("ref", "ref", "in", "in")
		for _, flags := range [][]string{{"--keep", "1"}, {"--older-than", "0", "--keep", "1"}, {"--max-size", "3M"}} {
			for version := range 3 {
				p.output(script(version))
			}
			p.started()
			saved, before := p.files("out"), p.usage()
			planned := p.collect(append(flags, "--dry-run")...)
			wantSame(t, "after a dry run", []int64{p.usage()}, before)
			reported := p.collect(flags...)
			// Two results go, each from the store and from the history.
			for what, amount := range map[string]int64{"planned": planned, "reported": reported, "freed": before - p.usage()} {
				if amount < 4*megabyte || amount > 4.5*megabyte {
					t.Errorf("gc %v: %s %d bytes", flags, what, amount)
				}
			}
			p.wantSound()
			p.scishell("checkout", "last", "copy", "--step", "big")
			p.wantFiles("copy/big", saved)
			wantSame(t, "sources", p.why("out/in/big").Sources, source{"in", 0}, source{"ref", 0})
			p.must(os.RemoveAll(p.path("out")))
			p.expect("what was kept", script(2), "", "")
			p.wantFiles("out", saved)
		}
		p.collect("--keep", "0")
		if left := p.usage(); left > 20<<10 {
			t.Errorf("%d bytes are left without any session", left)
		}
		p.expect("from nothing", script(2), "", "2 index")
	})
}

func TestFourSessionsFinishBesideACollection(t *testing.T) {
	witnessed(t, func(t *testing.T, project *project) {
		p := project.withSaltedFlow(1, 20000, 300, 40000)
		var sessions sync.WaitGroup
		for session := range 4 {
			sessions.Go(func() {
				// At first all four make the workspace and the same results; later they overlap with what gc drops.
				for round := range 4 {
					p.complete(session*round%3, fmt.Sprint("out", session))
				}
			})
		}
		done := make(chan struct{})
		go func() { sessions.Wait(); close(done) }()
		defer func() { <-done }()
		p.until("the workspace", func() bool { return p.command("scishell", "log").Run() == nil })
		var freed int64
		for round, running := 0, true; running; round++ {
			select {
			case <-done:
				running = false
			default:
			}
			freed += p.collect([][]string{{"--keep", "0"}, {}, {"--max-size", "1K"}, {"--keep", "2"}}[round%4]...)
			p.scishell("verify")
		}
		if freed += p.collect("--keep", "1"); freed == 0 {
			t.Error("nothing was ever freed")
		}
		p.wantSound()
		p.complete(1, "out")
		p.awaitQuiet()
		p.wantNoScraps()
	})
}
