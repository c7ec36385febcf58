//go:build unix

package interop

import (
	"fmt"
	"regexp"
	"strings"
	"text/template"
)

// Pieces of POSIX regular expressions. SIPp's own header search is not used,
// because it sees only a header's first line and finds Contact in Accept-Contact.
const (
	lineEnd = `[[:cntrl:]]`
	inLine  = `[[:print:]]*`
	space   = `[[:space:]]*`
)

// expectations are the functions of a scenario. Each gives an action that
// fails the call unless it holds for the message just received. Arguments are
// literal text, except a pattern.
var expectations = template.FuncMap{
	"matches":      matches,
	"lacksPattern": lacks,
	"lacks":        func(text string) string { return lacks(literal(text)) },
	"requestURI": func(uri string) string {
		return matches(`^[A-Z]+ ` + literal(uri) + ` SIP/2`)
	},
	// line finds a whole line of the headers or the SDP.
	"line": func(pattern string) string { return matches(lineEnd + pattern + lineEnd) },
	// header finds a header with exactly this value.
	"header": func(name, value string) string { return matches(headerStart(name) + literal(value) + lineEnd) },
	// headerHas finds a header in whose value this is a whole URI, parameter or list item.
	"headerHas": func(name, item string) string {
		return matches(headerStart(name) + `(` + inLine + `[<;, ])?` + literal(item) + `[>;,[:cntrl:]]`)
	},
	"noHeader":  func(name string) string { return lacks(headerStart(name)) },
	"notTwice":  func(name string) string { return lacks(headerStart(name) + `.*` + headerStart(name)) },
	"warning":   func(text string) string { return matches(headerStart("Warning") + `399 [^ ]+ "` + literal(text) + `"`) },
	"element":   func(name, value string) string { return matches(element(name, literal(value))) },
	"uri":       wrapped("mcpttURI"),
	"flag":      wrapped("mcpttBoolean"),
	"wrapped":   func(name, wrapper, value string) string { return wrapped(wrapper)(name, value) },
	"noElement": func(name string) string { return lacks(`<` + name + `[ >/]`) },
	// keep stores a header's value in a variable.
	"keep": func(variable, name string) string {
		return ereg(headerStart(name)+`(`+inLine+`)`, "check_it", "unused,"+variable)
	},
	// capture stores what the pattern's first group matches.
	"capture": func(variable, pattern string) string { return ereg(pattern, "check_it", "unused,"+variable) },
	// note tells the test something.
	"note": func(text string) string {
		return `<nop><action><log message="` + notePrefix + text + `"/></action></nop>`
	},
}

func matches(pattern string) string { return ereg(pattern, "check_it", "unused") }

func lacks(pattern string) string { return ereg(pattern, "check_it_inverse", "unused") }

func ereg(pattern, check, variables string) string {
	escaped := strings.NewReplacer(`&`, `&amp;`, `<`, `&lt;`, `>`, `&gt;`, `"`, `&quot;`).Replace(pattern)
	return fmt.Sprintf(`<ereg regexp="%s" search_in="msg" %s="true" assign_to="%s"/>`, escaped, check, variables)
}

var special = regexp.MustCompile(`[.+*?()|{$\[]`)

// literal quotes with brackets, because SIPp gives backslashes a meaning of its own.
func literal(text string) string { return special.ReplaceAllString(text, `[$0]`) }

func headerStart(name string) string { return lineEnd + name + `: *` }

func element(name, content string) string {
	return `<` + name + `( [^>]*)?>` + space + content + space + `</` + name + `>`
}

// wrapped expects the form of TS 24.379 F.1, where a child holds the value.
func wrapped(wrapper string) func(name, value string) string {
	return func(name, value string) string { return matches(element(name, element(wrapper, literal(value)))) }
}
