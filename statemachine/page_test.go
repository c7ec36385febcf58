package statemachine_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

var update = flag.Bool("update", false, "rewrite the diagrams in docs/state-machines.md")

const (
	page = "../docs/state-machines.md"
	// marker ends the part of the page that is written by hand.
	marker = "<!-- Generated from the tables: go test ./statemachine -update -->\n"
)

func TestPageIsCurrent(t *testing.T) {
	text, err := os.ReadFile(page)
	require.NoError(t, err)
	intro, got, found := strings.Cut(strings.ReplaceAll(string(text), "\r\n", "\n"), marker)
	require.True(t, found, "the page has lost its marker")

	var want strings.Builder
	for _, table := range sm.Tables() {
		writeSection(&want, table)
	}
	if *update {
		require.NoError(t, os.WriteFile(page, []byte(intro+marker+want.String()), 0o644))
		return
	}
	require.Equal(t, want.String(), got, "run: go test ./statemachine -update")
}

func writeSection(b *strings.Builder, table sm.Table) {
	fmt.Fprintf(b, "\n## %s: %s\n\n```mermaid\n%s```\n\n| Event | From | To | Source |\n|---|---|---|---|\n", table.Machine, table.Title, table.Mermaid())
	number := func(state string) string { return fmt.Sprint(slices.Index(table.States, state) + 1) }
	var from []string
	for i, row := range table.Rows {
		from = append(from, number(row.From))
		if i+1 == len(table.Rows) || table.Rows[i+1].On != row.On {
			fmt.Fprintf(b, "| %s | %s | %s | %s |\n", row.On, strings.Join(from, ", "), number(row.To), row.Source)
			from = nil
		}
	}
}
