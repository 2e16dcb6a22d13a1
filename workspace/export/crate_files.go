package export

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/blake3"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/store"
)

// addFiles copies the flow's files in. One whose content is gone is described without it.
func (c *crate) addFiles(add addFile) error {
	var paths layout
	var absent []string
	for i, f := range c.files {
		c.request.Progress.Update(progress.State{Step: "export", Unit: "files", Done: i, Total: len(c.files)})
		entity := object{"name": path.Base(f.path), "identifier": "blake3:" + f.digest.String()}
		if names := distinct(append([]string{f.path}, f.savedAs...)); len(names) > 1 {
			entity["alternateName"] = names
		} else {
			entity["alternateName"] = f.path
		}
		data, err := c.open(f)
		if f.link && err == nil {
			target, err := io.ReadAll(data)
			if err = errors.Join(err, data.Close()); err != nil {
				return err
			}
			c.refs[f] = c.add("#file-"+f.key, "CreativeWork", entity.set("description", "A symbolic link to "+string(target)))
			continue
		}
		if errors.Is(err, store.ErrMissing) {
			absent = append(absent, f.path)
			c.refs[f] = c.add("#file-"+f.key, "CreativeWork", entity.set("description", "A file whose content was not kept."))
			continue
		}
		if err != nil {
			return err
		}
		name := paths.place(f.placeInCrate()...)
		if err := errors.Join(add(name, func(w io.Writer) error { return c.copy(w, data, f, entity) }), data.Close()); err != nil {
			return err
		}
		c.refs[f] = c.add((&url.URL{Path: name}).EscapedPath(), "File", entity)
		c.parts = append(c.parts, c.refs[f])
	}
	if len(absent) > 0 {
		c.request.Progress.Notice(fmt.Sprintf("the crate describes %s without the content, which is no longer at hand; the first is %s",
			phrase.Plural(len(absent), "file"), absent[0]))
	}
	return nil
}

func (f *file) placeInCrate() []string {
	names := slices.DeleteFunc(strings.Split(f.path, "/"), func(name string) bool { return name == "" })
	switch {
	case len(names) == 0:
		return []string{"inputs", "file"}
	case f.maker == nil:
		return append([]string{"inputs"}, names...)
	case f.group == "":
		return append([]string{"saved"}, names...)
	}
	step := f.maker.Name
	if step == "" {
		step = fmt.Sprintf("%d-%s", f.maker.ID.Number, f.maker.Op)
	}
	return append([]string{"steps", step, f.group}, names...)
}

// open gives a file's content from the store, or from where it was saved if it is still there.
func (c *crate) open(f *file) (io.ReadCloser, error) {
	w := c.request.Workspace
	blob, err := w.Store.OpenContext(c.ctx, f.digest)
	if err == nil {
		return struct {
			io.Reader
			io.Closer
		}{io.NewSectionReader(blob, 0, blob.Size()), blob}, nil
	}
	for _, saved := range f.savedAs {
		if !filepath.IsAbs(saved) {
			saved = filepath.Join(w.Root, saved)
		}
		if info, err := os.Stat(saved); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if now, err := w.Store.DigestOf(c.ctx, saved); err == nil && now == f.digest {
			return os.Open(saved)
		}
	}
	return nil, err
}

// copy writes a file's content, and notes its size, checksum and type in its entity.
func (c *crate) copy(w io.Writer, data io.Reader, f *file, entity object) error {
	const sniffed, stride = 512, 8 << 20
	var head bytes.Buffer
	checksum, digest := sha256.New(), blake3.New()
	w = io.MultiWriter(w, checksum, digest)
	size, err := io.CopyN(io.MultiWriter(w, &head), data, sniffed)
	for err == nil {
		var n int64
		n, err = io.CopyN(w, data, stride)
		if size += n; c.ctx.Err() != nil {
			return c.ctx.Err()
		}
	}
	if err != io.EOF {
		return err
	}
	if store.Digest(digest.Sum(nil)) != f.digest {
		return fmt.Errorf("%s changed while it was being copied; export again", f.path)
	}
	format, _, _ := strings.Cut(http.DetectContentType(head.Bytes()), ";")
	entity.set("contentSize", strconv.FormatInt(size, 10)).set("sha256", hex.EncodeToString(checksum.Sum(nil))).set("encodingFormat", format)
	return nil
}
