package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/mcptt-iwf/mcptt/iwf/iwftest/check"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func (p printer) roleOf(m sipmsg.Message) string {
	if guess := check.RoleOf(m); p.role == "" && guess != "" {
		return string(guess) + " (a guess: see -role)"
	}
	return string(p.role)
}

// explain shows a person what could be read even after a fault. A program is
// given all of the meaning or none.
func (p printer) explain(sense meaning, fault error, departures []check.Departure, role string) error {
	if p.json {
		if fault != nil {
			return fault
		}
		return p.printJSON(sense)
	}
	encoded, err := json.Marshal(sense)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	if role != "" {
		fmt.Fprintf(table, "for the role\t%s\n", role)
	}
	tokens := json.NewDecoder(bytes.NewReader(encoded))
	tokens.UseNumber()
	if err := errors.Join(printValue(table, tokens, ""), table.Flush()); err != nil {
		return err
	}
	if len(departures) > 0 {
		fmt.Fprintln(p.out, "\nDepartures:")
	} else if fault == nil {
		fmt.Fprintln(p.out, "\nNo departures found.")
	}
	for _, d := range departures {
		fmt.Fprintf(p.out, "  %s\n", printable(d.String()))
	}
	return fault
}

func (p printer) printJSON(value any) error {
	encoder := json.NewEncoder(p.out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printValue prints each leaf of the next JSON value on a line, after its path.
func printValue(w io.Writer, tokens *json.Decoder, path string) error {
	token, err := tokens.Token()
	if err != nil {
		return err
	}
	if _, nested := token.(json.Delim); !nested {
		_, err := fmt.Fprintf(w, "%s\t%s\n", strings.ReplaceAll(strings.TrimSpace(path), "_", " "), printable(fmt.Sprint(token)))
		return err
	}
	for tokens.More() {
		inner := path
		if token == json.Delim('{') {
			name, err := tokens.Token()
			if err != nil {
				return err
			}
			inner = fmt.Sprint(path, " ", name)
		}
		if err := printValue(w, tokens, inner); err != nil {
			return err
		}
	}
	_, err = tokens.Token()
	return err
}

// printable keeps a peer's text from making a new line or driving the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}
		return r
	}, strings.ReplaceAll(s, "\n", "; "))
}
