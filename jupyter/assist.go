package jupyter

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/interp/assist"
	"github.com/scishell/scishell/session/script"
)

var (
	restOfWord = regexp.MustCompile(`^[\pL\pN_]*`)
	finalName  = regexp.MustCompile(`[\pL_][\pL\pN_]*(\.[\pL_][\pL\pN_]*)*$`)
	askedAbout = regexp.MustCompile(`^\s*(?:\?+\s*([\pL\pN_./]*)|([\pL_][\pL\pN_./]*)\?+)\s*$`)
)

// question returns the name in ?Name or Name?.
func question(code string) (topic string, ok bool) {
	match := askedAbout.FindStringSubmatch(code)
	if match == nil {
		return "", false
	}
	return match[1] + match[2], true
}

// aroundCursor cuts the code at the cursor.
func (c content) aroundCursor() (before, after string) {
	characters := []rune(c.Code)
	at := min(max(c.Cursor, 0), len(characters))
	return string(characters[:at]), string(characters[at:])
}

// assist asks nothing if the session cannot start. Running a cell says why.
func (k *kernel) assist(ask func(*assist.Assistant)) {
	if s, err := k.open(); err == nil {
		s.Assist(ask)
	}
}

func (k *kernel) complete(c content) object {
	before, _ := c.aroundCursor()
	var word string
	var choices []assist.Choice
	k.assist(func(a *assist.Assistant) { word, choices = a.Complete(before) })
	end := utf8.RuneCountInString(before)
	start := end - utf8.RuneCountInString(word)
	matches, details := []string{}, []object{}
	for _, choice := range choices {
		matches = append(matches, choice.Text)
		details = append(details, object{"text": choice.Text, "start": start, "end": end, "type": kindOf(choice), "signature": choice.Detail})
	}
	return object{"matches": matches, "cursor_start": start, "cursor_end": end, "metadata": object{"_jupyter_types_experimental": details}}
}

// kindOf is what JupyterLab writes beside a completion.
func kindOf(choice assist.Choice) string {
	if strings.HasPrefix(choice.Detail, "func") {
		return "function"
	}
	return choice.Detail
}

// inspect explains the name at the cursor, or else the function whose arguments the cursor is in.
func (k *kernel) inspect(c content) object {
	before, after := c.aroundCursor()
	upToName := before + restOfWord.FindString(after)
	data := object{}
	k.assist(func(a *assist.Assistant) {
		text := explain(a, upToName)
		if signature := a.Signature(before); text == "" && signature != "" {
			callee := signature[:max(strings.IndexAny(signature, "[("), 0)]
			text = strings.TrimSpace(signature + "\n\n" + explain(a, before[:max(strings.LastIndex(before, callee+"("), 0)]+callee))
		}
		if text != "" {
			data["text/plain"] = text
		}
	})
	return object{"found": len(data) > 0, "data": data, "metadata": object{}}
}

// explain returns the documentation of the name that ends code, or "".
func explain(a *assist.Assistant, code string) string {
	if name := finalName.FindString(code); name != "" {
		for _, topic := range []string{code, name} {
			if text, err := a.Doc(topic, pageWidth); err == nil {
				return text
			}
		}
	}
	return ""
}

func isComplete(code string) object {
	if interp.Incomplete(script.LastCell(code)) {
		return object{"status": "incomplete", "indent": "\t"}
	}
	return object{"status": "complete"}
}
