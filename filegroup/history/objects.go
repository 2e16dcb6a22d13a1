package history

import (
	"bytes"
	"context"
	"crypto/sha1"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
)

// Trees and commits are encoded here because go-git's package for them brings in OpenPGP and
// more, which every start of the program would pay for.

// entry is a line of a tree.
type entry struct {
	name string
	mode filemode.FileMode
	hash plumbing.Hash
}

func (e entry) sortKey() string {
	if e.mode == filemode.Dir {
		return e.name + "/"
	}
	return e.name
}

// encodeTree takes entries with distinct names, and renames those that git would refuse.
func encodeTree(entries []entry) []byte {
	for i, e := range entries {
		if !reserved(e) {
			continue
		}
		name := "_" + strings.ReplaceAll(e.name, `\`, "_")
		for slices.ContainsFunc(entries, func(other entry) bool { return other.name == name }) {
			name = "_" + name
		}
		entries[i].name = name
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.sortKey(), b.sortKey()) })
	var data []byte
	for _, e := range entries {
		data = append(strconv.AppendUint(data, uint64(e.mode), 8), ' ')
		data = append(append(append(data, e.name...), 0), e.hash[:]...)
	}
	return data
}

// reserved reports whether git gives an entry's name a meaning, as any file system might spell it.
func reserved(e entry) bool {
	for part := range strings.SplitSeq(e.name, `\`) {
		// macOS passes over format characters, and git stops reading a name at bytes that are not UTF-8.
		part = strings.Map(func(r rune) rune {
			switch {
			case r >= unicode.ReplacementChar && r <= 0xffff:
				return ':'
			case r > unicode.MaxASCII && unicode.Is(unicode.Cf, r):
				return -1
			}
			return unicode.ToLower(r)
		}, part)
		part, _, _ = strings.Cut(part, ":")
		switch part = strings.TrimRight(part, ". "); part {
		case ".git", "git~1", ".gitmodules", ".gitattributes":
			return true
		case ".gitignore", ".mailmap":
			if e.mode == filemode.Symlink {
				return true
			}
		}
		if isShortName(part) {
			return true
		}
	}
	return false
}

// isShortName reports whether Windows might give one of git's own files this eight-letter name.
func isShortName(name string) bool {
	stem, number, found := strings.Cut(name, "~")
	if !found || len(name) != 8 || number == "" || strings.Trim(number, "0123456789") != "" {
		return false
	}
	return slices.ContainsFunc([]string{"gitmod", "gitatt", "gitign", "mailma", "gi7eba", "gi7d29", "gi250a", "maba30"},
		func(short string) bool { return strings.HasPrefix(short, stem) })
}

func encodeCommit(tree, parent plumbing.Hash, when time.Time, message string) []byte {
	data := fmt.Appendf(nil, "tree %s\n", tree)
	if !parent.IsZero() {
		data = fmt.Appendf(data, "parent %s\n", parent)
	}
	signature := fmt.Sprintf("scishell <scishell@localhost> %d %s", when.Unix(), when.Format("-0700"))
	return fmt.Appendf(data, "author %s\ncommitter %s\n\n%s", signature, signature, message)
}

// link is an object that another refers to.
type link struct {
	hash plumbing.Hash
	leaf bool // a blob, which refers to nothing
}

var errMalformed = errors.New("it is malformed")

// links returns what a tree, commit or tag refers to within the repository.
func links(kind plumbing.ObjectType, data []byte) ([]link, error) {
	var found []link
	if kind != plumbing.TreeObject {
		head, _, _ := bytes.Cut(data, []byte("\n\n"))
		for line := range strings.SplitSeq(string(head), "\n") {
			if key, value, _ := strings.Cut(line, " "); key == "tree" || key == "parent" || key == "object" {
				if !plumbing.IsHash(value) {
					return nil, errMalformed
				}
				found = append(found, link{hash: plumbing.NewHash(value)})
			}
		}
		return found, nil
	}
	for len(data) > 0 {
		head, rest, _ := bytes.Cut(data, []byte{0})
		modeText, _, _ := bytes.Cut(head, []byte{' '})
		mode, err := filemode.New(string(modeText))
		if err != nil || len(rest) < sha1.Size {
			return nil, errMalformed
		}
		if mode != filemode.Submodule {
			found = append(found, link{plumbing.Hash(rest), mode != filemode.Dir})
		}
		data = rest[sha1.Size:]
	}
	return found, nil
}

// hashObject uses the processor's SHA-1, which is several times as fast as go-git's hardened one.
func hashObject(ctx context.Context, kind plumbing.ObjectType, size int64, content io.Reader) (plumbing.Hash, error) {
	hash := sha1.New()
	_, _ = fmt.Fprintf(hash, "%s %d\x00", kind, size)
	err := copyExactly(ctx, hash, content, size)
	return plumbing.Hash(hash.Sum(nil)), err
}

const bufferSize = 256 << 10

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// copyExactly is io.CopyN that can be interrupted.
func copyExactly(ctx context.Context, to io.Writer, from io.Reader, size int64) error {
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	for ; size > 0; size -= bufferSize {
		if err := ctx.Err(); err != nil {
			return err
		}
		chunk := buffer[:min(size, bufferSize)]
		if _, err := io.ReadFull(from, chunk); err != nil {
			return err
		}
		if _, err := to.Write(chunk); err != nil {
			return err
		}
	}
	return nil
}
