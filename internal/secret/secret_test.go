package secret

import "testing"

func TestSecretsAreHiddenAndOtherValuesAreNot(t *testing.T) {
	t.Setenv("LAB_API_KEY", "k-7f3a9c")
	t.Setenv("LAB_NAME", "genomics")
	Learn("db_password", "hunter22")
	Learn("sample", "S1-tumour")
	for _, c := range []struct{ name, value, want string }{
		{"dbPassword", "x", Hidden},
		{"auth-token", "abc", Hidden},
		{"tokens", "[a b]", "[a b]"},
		{"key", "chr1", "chr1"},
		{"header", "Bearer k-7f3a9c", "Bearer " + Hidden},
		{"line", "load -p hunter22 S1-tumour genomics", "load -p " + Hidden + " S1-tumour genomics"},
		{"url", "mongodb://ann:pw@localhost:27017/db", "mongodb://ann:" + Hidden + "@localhost:27017/db"},
		{"url", "http://localhost:80/a@b", "http://localhost:80/a@b"},
	} {
		if got := Redact(c.name, c.value); got != c.want {
			t.Errorf("Redact(%q, %q) = %q, want %q", c.name, c.value, got, c.want)
		}
	}
}

func TestCodeLosesOnlyTheSecretsThatItSpellsOut(t *testing.T) {
	const built = `read("https://"+user+":"+word+"@h/a?token="+token, fmt.Sprintf("https://%s:%s@h", a, b)); x := a&token==b`
	got := ScrubCode(`read("https://ann:pw@h/a?n=1&X-Amz-Signature=0f"); ` + built)
	if want := `read("https://ann:<hidden>@h/a?n=1&X-Amz-Signature=<hidden>"); ` + built; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
