package main

import (
	"bytes"
	"encoding/pem"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv/servers"
)

func TestFilesOnS3(t *testing.T) {
	t.Parallel()
	root, variables := servers.S3(t)
	checkRemoteFolder(t, newProject(t, variables...), root)
	wantParts(t, newProject(t, variables...).follow("docs/remote-files.md", "s3://cohort", root+"/cohort"), root+"/cohort/counts/lake/lake.count")
}

func TestFilesOnHDFS(t *testing.T) {
	t.Parallel()
	checkRemoteFolder(t, newProject(t), servers.HDFS(t))
}

func checkRemoteFolder(t *testing.T, p *project, root string) {
	const start = `root := sc.Param("root", "")` + "\n"
	flags := []string{"-p", "root=" + root}
	p.write("reads/s_1.fq", "one\n", "reads/s_2.fq", "two\n")
	p.output(start+`
sc.Parallelize([]string{"a", "b"}).SaveText(root + "/in/x.txt")
sc.Parallelize([]string{"c"}).SaveText(root + "/in/deep/y.txt.gz")
sc.FileGroups(OfDir("reads")).SaveFilesAt(root + "/in")`, flags...)
	wantSame(t, "sources of a saved file", p.why(root+"/in/reads/s_2.fq").Sources, source{"reads/s_2.fq", 0})

	read := start + `
lines := sc.TextFile(root + "/in/**/*.{txt,gz}").Named("lines")
fmt.Println(lines.Collect())
sc.FilePairs(root + "/in/reads/*_{1,2}.fq").Run("cat {{file1}} {{file2}} > {{name}}.both", Keep("*.both")).SaveFilesAt("out")
for _, g := range sc.FileGroups(OfDir(root + "/in").Recursive(), OfFiles(root + "/in", "x.txt"), OfFile(root + "/in/deep/y.txt.gz")).Collect() {
	fmt.Println(g.Name(), len(g.Files()))
}`
	const want = "[c a b]\nin 4\nin 1\ny 1\n"
	wantSame(t, "output", []string{p.output(read, flags...), p.read("out/s/s.both")}, want, "one\ntwo\n")
	wantSame(t, "sources", p.why("lines:2").Sources, source{root + "/in/x.txt", 2})
	wantSame(t, "sources", p.why("out/s/s.both").Sources, source{root + "/in/reads/s_1.fq", 0}, source{root + "/in/reads/s_2.fq", 0})
	wantParts(t, p.scishell("impact", root+"/in/reads/s_1.fq"), "out/s/s.both")
	wantSame(t, "without provenance", []string{p.output(read, append(flags, "--provenance", "off")...)}, want)
	wantSame(t, "tasks of a second run", p.ran())

	replace := start + `sc.Parallelize([]string{"A", "B"}).SaveText(root + "/in/x.txt")`
	wantParts(t, newProject(t, slices.Clone(p.env)...).run(replace, flags...).stderr, "will not overwrite", "scishell did not write")
	p.output(replace, flags...)
	wantParts(t, p.output(read, flags...), "[c A B]")

	wantParts(t, p.run(start+`sc.TextFile(root + "/in/x.text")`, flags...).stderr, "no file matches", "did you mean x.txt")
	wantParts(t, p.run(start+`sc.TextFile(root + "/in")`, flags...).stderr, "matches only folders")
}

func TestFilesOnTheWeb(t *testing.T) {
	t.Parallel()
	const password, signature = "pa55-of-ana", "51gnature-of-link"
	var content atomic.Value
	content.Store("chr1\t1\t5\n")
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, given, _ := r.BasicAuth(); given != password || r.FormValue("sig") != signature {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		// The time and size never change, so only the content tells.
		http.ServeContent(w, r, "", time.Unix(1e9, 0), strings.NewReader(content.Load().(string)))
	}))
	defer server.Close()
	p := newProject(t, "SSL_CERT_FILE=authority.pem")
	p.write("authority.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	host := server.Listener.Addr().String()
	script := `url := "https://ana:` + password + "@" + host + `/chr{1,2}.bed?sig=` + signature + `"
fmt.Println(sc.ReadBED(url).Named("bed").Collect()[1].End)
sc.Files(url).Run("cut -f3 {{file}} > end", Keep("end")).SaveFilesAt("out")`
	wantSame(t, "output", []string{p.output(script), p.read("out/chr2/end")}, "5\n", "5\n")
	wantSame(t, "sources", p.why("bed:1").Sources, source{"https://ana:<hidden>@" + host + "/chr2.bed?sig=<hidden>", 1})
	content.Store("chr1\t1\t7\n")
	wantSame(t, "output after a change", []string{p.output(script), p.read("out/chr2/end")}, "7\n", "7\n")
	server.Close()
	p.scishell("replay", "last")
	p.wantNoTraceOf(password, signature)
}

// wantNoTraceOf fails if a file of the workspace holds one of the secrets.
func (p *project) wantNoTraceOf(secrets ...string) {
	p.t.Helper()
	p.must(filepath.WalkDir(p.path(".scishell"), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		for _, secret := range secrets {
			if bytes.Contains(data, []byte(secret)) {
				p.t.Errorf("%s holds the secret %s", path, secret)
			}
		}
		return err
	}))
}
