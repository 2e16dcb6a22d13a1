package remote

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/scishell/scishell/internal/testenv/servers"
)

func fetch(t *testing.T, url string) (string, error) {
	t.Helper()
	body, _, err := Open(t.Context(), url)
	if err != nil {
		return "", err
	}
	defer func() { _ = body.Close() }()
	content, err := io.ReadAll(body)
	return string(content), err
}

func put(t *testing.T, url, content string) {
	t.Helper()
	if err := Write(t.Context(), url, strings.NewReader(content), int64(len(content))); err != nil {
		t.Fatal(err)
	}
}

func wantContent(t *testing.T, url, want string) {
	t.Helper()
	if got, err := fetch(t, url); err != nil || got != want {
		t.Errorf("%s has %d bytes, %.20q (%v); want %d, %.20q", url, len(got), got, err, len(want), want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v; want an error with %q", err, part)
		}
	}
}

func TestS3(t *testing.T) {
	root, variables := servers.S3(t)
	servers.Setenv(t, variables)
	checkFileSystem(t, root)

	_, err := Stat(t.Context(), "s3://no-such-bucket/a")
	wantError(t, err, `no bucket "no-such-bucket"`)

	t.Setenv("AWS_SECRET_ACCESS_KEY", "a-wrong-secret")
	_, err = fetch(t, root+"/data/a.txt")
	if wantError(t, err, "refuses the credentials"); !errors.Is(err, fs.ErrPermission) || strings.Contains(err.Error(), "a-wrong-secret") {
		t.Errorf("with a wrong secret: %v", err)
	}
	servers.Setenv(t, []string{"AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=", roleVariable + "="})
	_, err = fetch(t, root+"/data/a.txt")
	wantError(t, err, "there are no credentials")

	nobody := servers.FreeAddress(t)
	t.Setenv("AWS_ENDPOINT_URL_S3", "http://"+nobody)
	_, err = fetch(t, root+"/data/a.txt")
	wantError(t, err, "no server answers at "+nobody)
	_, err = List(t.Context(), root)
	wantError(t, err, "no server answers at "+nobody)
}

func TestHDFS(t *testing.T) {
	root := servers.HDFS(t)
	checkFileSystem(t, root)

	t.Setenv("HADOOP_USER_NAME", "guest")
	wantError(t, Write(t.Context(), root+"/data/new", strings.NewReader(""), 0), `"guest" has no permission`)

	nobody := servers.FreeAddress(t)
	_, err := fetch(t, "hdfs://"+nobody+"/a")
	wantError(t, err, "no HDFS name node answers at "+nobody)
}

func checkFileSystem(t *testing.T, root string) {
	ctx := t.Context()
	large := make([]byte, 17<<20+5) // several blocks of HDFS, and two parts of an upload
	_, _ = rand.NewChaCha8([32]byte{}).Read(large)
	files := map[string]string{"a.txt": "first", "empty": "", "5% é+?#.txt": "odd", "deep/er/large": string(large)}
	for name, content := range files {
		put(t, root+"/data/"+name, content)
		wantContent(t, root+"/data/"+name, content)
		if info, err := Stat(ctx, root+"/data/"+name); err != nil || info.Folder || info.Size != int64(len(content)) {
			t.Errorf("%s is %+v, %v", name, info, err)
		}
	}
	for _, folder := range []string{"", "/", "/data", "/data/"} {
		if info, err := Stat(ctx, root+folder); err != nil || !info.Folder {
			t.Errorf("the folder %q is %+v, %v", folder, info, err)
		}
	}

	a := root + "/data/a.txt"
	err := on(ctx, "read", a, func(s service, path string) error {
		old, err := Stat(ctx, a)
		if err == nil {
			put(t, a, "other")
			_, _, err = s.read(ctx, path, 1, old.Version)
		}
		return err
	})
	if !errors.Is(err, errChanged) {
		t.Errorf("reading on in a replaced file: %v", err)
	}
	for _, broken := range []io.Reader{iotest.ErrReader(errors.New("broken")), strings.NewReader("")} {
		if err := Write(ctx, a, io.MultiReader(strings.NewReader("half"), broken), 8); err == nil {
			t.Error("half a file was written without an error")
		}
		wantContent(t, a, "other")
	}
	stopped, stop := context.WithCancel(ctx)
	stop()
	if _, err := List(stopped, root); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted listing: %v", err)
	}

	for range 2 {
		if err := Remove(ctx, root+"/data/empty"); err != nil {
			t.Error(err)
		}
	}
	_, statErr := Stat(ctx, root+"/data/empty")
	if _, err := fetch(t, root+"/data/empty"); !errors.Is(err, fs.ErrNotExist) || !errors.Is(statErr, fs.ErrNotExist) {
		t.Errorf("a removed file: %v; %v", err, statErr)
	}
	for folder, want := range map[string]string{"/data": "5% é+?#.txt,a.txt,deep/,", "/none": "", "/data/a.txt": ""} {
		infos, err := List(ctx, root+folder)
		got := ""
		for _, info := range infos {
			got += info.Name + map[bool]string{true: "/"}[info.Folder] + ","
		}
		if err != nil || got != want {
			t.Errorf("%s holds %q, %v; want %q", folder, got, err, want)
		}
	}
}
