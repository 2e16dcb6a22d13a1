package repl

import (
	"strings"

	prompt "github.com/c-bata/go-prompt"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/interp/assist"
	"github.com/scishell/scishell/session/script"
)

// language tells the editor about what is typed at the prompt: Go, or a command.
type language struct{ sh *shell }

// codeIn returns the Go that ends text: all of it, or a command's argument.
func codeIn(text string) (code string, ok bool) {
	line := strings.TrimLeft(text, " \t")
	if !strings.HasPrefix(line, ":") {
		return text, !strings.HasPrefix(line, "!")
	}
	name, argument := splitCommand(line)
	c, err := findCommand(name)
	takesGo := strings.Contains(c.argument, codeArgument) || strings.Contains(c.argument, nameArgument)
	return argument, err == nil && takesGo && len(line) > len(":"+name)
}

func (language) Incomplete(text string) bool {
	code, ok := codeIn(text)
	return ok && interp.Incomplete(script.LastCell(code))
}

func (l language) Hint(before string) (hint string) {
	if code, ok := codeIn(before); ok {
		l.sh.session.Assist(func(a *assist.Assistant) { hint = a.Signature(code) })
	}
	return hint
}

func (l language) Complete(before, _ string) (string, []prompt.Suggest) {
	word, choices := l.choices(before)
	suggestions := make([]prompt.Suggest, len(choices))
	for i, choice := range choices {
		suggestions[i] = prompt.Suggest{Text: choice.Text, Description: choice.Detail}
	}
	return word, suggestions
}

func (l language) choices(before string) (word string, choices []assist.Choice) {
	if code, ok := codeIn(before); ok {
		l.sh.session.Assist(func(a *assist.Assistant) { word, choices = a.Complete(code) })
		return word, choices
	}
	line := strings.TrimLeft(before, " \t")
	if line[0] == '!' {
		return assist.Paths(line[strings.LastIndexAny(line, "! <>|'\"=")+1:])
	}
	name, argument := splitCommand(line)
	if line == ":"+name {
		for _, c := range commands() {
			choices = append(choices, assist.Choice{Text: ":" + c.name, Detail: c.help})
		}
		return line, assist.Matching(line, choices)
	}
	switch c, err := findCommand(name); {
	case err != nil || c.argument == "" || c.argument == optional(queryArgument):
		return "", nil
	case c.argument == optional(settingArgument):
		return settingChoices(argument)
	}
	return assist.Paths(strings.TrimLeft(argument, "\"'"))
}

func settingChoices(argument string) (word string, choices []assist.Choice) {
	name, value, named := strings.Cut(argument, " ")
	for _, setting := range settings.All() {
		if !named {
			word, choices = name, append(choices, assist.Choice{Text: setting.Name, Detail: setting.Usage})
		} else if setting.Name == name {
			for _, choice := range setting.Choices {
				word, choices = value, append(choices, assist.Choice{Text: choice})
			}
		}
	}
	return word, assist.Matching(word, choices)
}
