package checkpoint

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
)

func TestSecretsLeaveABlobAndComeBack(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		data, secrets := []byte(rapid.StringMatching("[ab]{0,40}").Draw(t, "data")), Secrets{}
		for _, value := range rapid.SliceOfN(rapid.StringMatching("[ab]{2,5}"), 1, 3).Draw(t, "secrets") {
			secrets[value] = "a password"
		}
		blob := secrets.Seal(bytes.Clone(data), nil)
		for value := range secrets {
			if bytes.Contains(blob.Data, []byte(value)) {
				t.Fatalf("%q holds %s", blob.Data, value)
			}
		}
		if back, err := secrets.Open(blob, nil); err != nil || !bytes.Equal(back, data) {
			t.Fatalf("got %q, %v", back, err)
		}
		if _, err := (Secrets{"other": ""}).Open(blob, nil); (err == nil) != bytes.Equal(blob.Data, data) {
			t.Fatalf("without the secrets: %v", err)
		}
	})
}
