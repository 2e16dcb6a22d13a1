package spark

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/scishell/scishell/internal/parcel"
)

func TestJarIsMadeOfTheseSources(t *testing.T) {
	archive, err := zip.NewReader(bytes.NewReader(jar), int64(len(jar)))
	if err != nil {
		t.Fatal(err)
	}
	paths, _ := filepath.Glob("driver/scishell/*.java")
	if packed, _ := fs.Glob(archive, "scishell/*.java"); len(paths) == 0 || len(packed) != len(paths) {
		t.Fatalf("the jar has %v, and the folder %v", packed, paths)
	}
	for _, path := range paths {
		want, _ := os.ReadFile(path)
		if got, err := fs.ReadFile(archive, "scishell/"+filepath.Base(path)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s has changed since the jar was built; run go generate ./engine/spark", path)
		}
	}
}

func TestCancelledTaskIsNotAnsweredAndOthersGoOn(t *testing.T) {
	requests, toWorker := io.Pipe()
	fromWorker, replies := io.Pipe()
	stopped, ended := make(chan struct{}), make(chan error)
	go func() {
		ended <- Serve(t.Context(), requests, replies, Node{Host: "node", Scratch: t.TempDir()}, func(ctx context.Context, c *Call) []byte {
			if string(c.Data) == "endless" {
				<-ctx.Done()
				close(stopped)
				return []byte("cut short")
			}
			<-stopped
			message, _ := io.ReadAll(c.Received()[1])
			return message
		})
	}()
	err := newPipe(toWorker).send(
		frame{kindTask, 1, 1, []byte("endless")}, frame{kindMessage, 2, 0, []byte("one")}, frame{kindMessage, 2, 0, []byte("two")},
		frame{kindTask, 2, 1, []byte("echo")}, frame{kind: kindCancel, id: 1})
	f, err2 := readFrame(fromWorker)
	reply, err3 := parcel.Unpack[Reply](f.data, parcel.Rules{})
	if err := errors.Join(err, err2, err3); err != nil || f.id != 2 || string(reply.Data) != "two" || reply.Host != "node" {
		t.Errorf("task %d answered %+v: %v", f.id, reply, err)
	}
	if err := errors.Join(toWorker.Close(), <-ended); err != nil { // a second reply would block it
		t.Error(err)
	}
}

func TestTaskThatRunsAgainMustSendTheSame(t *testing.T) {
	d := &driver{jobs: map[int64]*job{}}
	sender := d.newJob(1, nil)
	reader := d.newJob(1, sender)
	for i, c := range []struct {
		checksum uint64
		want     error
	}{{7, nil}, {7, nil}, {8, ErrChanged}} {
		d.note(frame{kind: kindReply, id: sender.id, data: Reply{checksum: c.checksum}.pack()})
		if err := d.intact(reader); !errors.Is(err, c.want) {
			t.Errorf("after reply %d: %v", i, err)
		}
	}
	if events := d.eventsOf(sender); len(events) != 1 {
		t.Errorf("one task was heard %d times", len(events))
	}
}
