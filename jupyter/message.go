package jupyter

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	protocolVersion = "5.3"
	// delimiter parts the frames that route a message from the message.
	delimiter = "<IDS|MSG>"
)

// object is a message's content, or a part of it.
type object = map[string]any

// request is a message from a client.
type request struct {
	kind    string
	route   [][]byte
	header  json.RawMessage // goes back as the parent of all that answers it
	content content
}

// content has the fields of all the requests that the kernel answers.
type content struct {
	Code         string `json:"code"`
	Cursor       int    `json:"cursor_pos"` // in characters
	Silent       bool   `json:"silent"`
	StoreHistory bool   `json:"store_history"`
	StopOnError  bool   `json:"stop_on_error"`
	Restart      bool   `json:"restart"`
	historyQuery
}

// codec turns messages into signed frames and back.
type codec struct {
	key     []byte
	session string
}

func (c codec) sign(parts [][]byte) []byte {
	mac := hmac.New(sha256.New, c.key)
	for _, part := range parts {
		mac.Write(part)
	}
	return hex.AppendEncode(nil, mac.Sum(nil))
}

func (c codec) decode(frames [][]byte) (request, error) {
	at := slices.IndexFunc(frames, func(frame []byte) bool { return string(frame) == delimiter })
	if at < 0 || len(frames) < at+6 {
		return request{}, errors.New("it is not a Jupyter message")
	}
	signature, parts := frames[at+1], frames[at+2:at+6] // header, parent, metadata, content
	if !hmac.Equal(signature, c.sign(parts)) {
		return request{}, errors.New("it is not signed with the connection file's key")
	}
	var header struct {
		Kind string `json:"msg_type"`
	}
	r := request{route: frames[:at], header: parts[0], content: content{StoreHistory: true, StopOnError: true}}
	if err := errors.Join(json.Unmarshal(parts[0], &header), json.Unmarshal(parts[3], &r.content)); err != nil {
		return request{}, fmt.Errorf("it is malformed: %w", err)
	}
	r.kind = header.Kind
	return r, nil
}

func (c codec) encode(route [][]byte, parent request, kind string, content object) [][]byte {
	header, _ := json.Marshal(object{ // plain data, as the content is
		"msg_id": rand.Text(), "msg_type": kind, "session": c.session, "username": "scishell",
		"date": time.Now().UTC().Format("2006-01-02T15:04:05.000000Z"), "version": protocolVersion,
	})
	body, _ := json.Marshal(content)
	parts := [][]byte{header, parent.header, []byte("{}"), body}
	return slices.Concat(route, [][]byte{[]byte(delimiter), c.sign(parts)}, parts)
}
