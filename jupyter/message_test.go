package jupyter

import (
	"bytes"
	"testing"
)

func FuzzOnlyWhatWasSignedIsDecoded(f *testing.F) {
	f.Add("1 + 1", uint(0), []byte("00"))
	f.Add("größe", uint(2), []byte(`{"msg_type": "shutdown_request"}`))
	f.Add("", uint(5), []byte(`{"code": "other"}`))
	f.Fuzz(func(t *testing.T, code string, at uint, other []byte) {
		c := codec{key: []byte("key")}
		frames := c.encode(nil, request{header: []byte("{}")}, "execute_request", object{"code": code})
		if r, err := c.decode(frames); err != nil || r.kind != "execute_request" || r.content.Code != string([]rune(code)) {
			t.Fatalf("got %+v, %v", r, err)
		}
		at %= uint(len(frames))
		if _, err := c.decode(frames[:at]); err == nil {
			t.Errorf("%d frames passed for a message", at)
		}
		changed := !bytes.Equal(frames[at], other)
		frames[at] = other
		if _, err := c.decode(frames); changed && err == nil {
			t.Errorf("frame %d was changed unnoticed", at)
		}
	})
}
