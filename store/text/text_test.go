package text

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
)

func decode(content string) (string, error) {
	s, err := Decode(strings.NewReader(content))
	if err != nil {
		return "", err
	}
	defer s.Close()
	data, err := io.ReadAll(s)
	data, _ = Clean(data)
	return string(data), err
}

func compressWith(t *testing.T, tool, content string) string {
	command := exec.Command(testenv.Tool(t, tool), "-c")
	command.Stdin = strings.NewReader(content)
	out, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

func TestJoinedFilesAreWholeAndEveryCutIsNoticed(t *testing.T) {
	const content = "one line\nand another line\n"
	for _, tool := range []string{"gzip", "bgzip", "bzip2", "zstd"} {
		t.Run(tool, func(t *testing.T) {
			part := compressWith(t, tool, content)
			if got, err := decode(part + part); err != nil || got != content+content {
				t.Errorf("joined: %q, %v", got, err)
			}
			if got, err := decode(compressWith(t, "gzip", part)); err != nil || got != content {
				t.Errorf("compressed twice: %q, %v", got, err)
			}
			for size := 4; size < 2*len(part); size++ {
				if got, err := decode((part + part)[:size]); size != len(part) && (err == nil || !strings.Contains(err.Error(), "truncated")) {
					t.Errorf("cut to %d of twice %d bytes: %q, %v", size, len(part), got, err)
				}
			}
			damaged := []byte(part)
			damaged[len(part)/2] ^= 0xff
			for _, bad := range []string{string(damaged), part + "plain text after it\n"} {
				if got, err := decode(bad); err == nil {
					t.Errorf("%q gave %q", bad, got)
				}
			}
		})
	}
}

func TestGzipMayBePaddedWithZeros(t *testing.T) {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte("a\n"))
	_ = w.Close()
	if got, err := decode(out.String() + strings.Repeat("\x00", 512)); err != nil || got != "a\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

func widen(order binary.ByteOrder, units any) string {
	data, _ := binary.Append(nil, order, units)
	return string(data)
}

func TestWideEncodings(t *testing.T) {
	content := strings.Repeat("gene\té𝛂漢\n", 3000)
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		for _, mark := range []string{"", "\uFEFF"} {
			runes := []rune(mark + content)
			for _, saved := range []string{widen(order, utf16.Encode(runes)), widen(order, runes)} {
				if got, err := decode(saved); err != nil || got != content {
					t.Errorf("%q… gave %.20q…, %v", saved[:12], got, err)
				}
				if _, err := decode(saved[:len(saved)-1]); err == nil || !strings.Contains(err.Error(), "truncated") {
					t.Errorf("%q… cut short gave %v", saved[:12], err)
				}
			}
		}
	}
	if got, err := decode("\xff\xfea\x00\n\x00\xfe\xff\x00b"); err != nil || got != "a\nb" {
		t.Errorf("both byte orders gave %q, %v", got, err)
	}
	if _, err := decode("\xff\xfe\x00\xd8a\x00"); err == nil {
		t.Error("half a surrogate pair was accepted")
	}
}

func TestBinaryFilesAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		compressWith(t, "xz", "a\n"):               "compressed with xz",
		compressWith(t, "gzip", "BAM\x01\x00\x00"): "is BAM",
		"PK\x03\x04\x14\x00":                       "zip archive",
		"\x7fELF\x02\x01\x01\x00\x00\x00":          "is binary",
		"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR":      "PNG image",
		"\x01\x00\x02\x00\x03\x00":                 "is binary",
	} {
		if _, err := decode(content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %s", content, err, want)
		}
	}
	for _, content := range []string{"BZh9 is a name\n", "PAR1\t1\t2\n", "CRAM\n", "a\x01b\n"} {
		if got, err := decode(content); err != nil || got != content {
			t.Errorf("%q gave %q, %v", content, got, err)
		}
	}
}

func TestEveryFunctionAgreesOnLines(t *testing.T) {
	ending := regexp.MustCompile(`\r\r\n|\r\n|\r|\n`)
	testenv.Check(t, func(t *rapid.T) {
		// The padding puts the drawn text on the border between two pieces.
		content := strings.Repeat("x", pieceSize-4) + rapid.StringMatching(`[a\r\n]{0,10}`).Draw(t, "text") + "z"
		want := ending.Split(content[pieceSize-4:], -1)
		want[0] = content[:pieceSize-4] + want[0]
		if n, err := CountAll(strings.NewReader(content)); err != nil || n != len(want)-1 {
			t.Fatalf("counted %d endings, %v; want %d", n, err, len(want)-1)
		}
		if got, _ := Clean([]byte(content)); string(got) != strings.Join(want, "\n") {
			t.Fatalf("cleaned to …%q", got[pieceSize-4:])
		}
		for n := 0; n <= len(want)+1; n++ {
			got, err := Line(strings.NewReader(content), n)
			if exists := n >= 1 && n <= len(want); exists != (err == nil) || exists && got != want[n-1] {
				t.Fatalf("line %d is %.20q, %v", n, got, err)
			}
		}
	})
}

func TestClean(t *testing.T) {
	got, odd := Clean([]byte("\uFEFF\uFEFFa\uFEFFb\r\n\uFEFFé\xe9\x93\n\x00\n\x1a"))
	if want := "a\uFEFFb\néé“\n\x00\n"; string(got) != want || odd != (Oddities{NUL: 3, NotUTF8: 2}) {
		t.Errorf("got %q, %+v", got, odd)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\n\uFEFFb", "\xff\xfea\x00", "\x00\x00\x00a", "\x1f\x8b\x08", "BZh91AY&SY", "\x28\xb5\x2f\xfd"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		_, _ = Line(strings.NewReader(content), 2)
		if clean, _ := Clean([]byte(content)); !utf8.Valid(clean) || Count(clean) != Count([]byte(content)) {
			t.Errorf("cleaned to %q", clean)
		}
	})
}
