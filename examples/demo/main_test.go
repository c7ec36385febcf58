package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func output(t *testing.T, args ...string) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, run(args, &out), out.String())
	return out.String()
}

func TestEachScenarioShowsItsClausesInOrder(t *testing.T) {
	shows := map[string][]string{
		"emergency": {"emergency-call-requested", "INVITE", "110.1.1.2.1.1", "200", "emergency-call-granted", "BYE", "200"},
		"incoming":  {"INVITE", "Incoming", "110.1.1.3.2", "200", "ACK", "BYE", "Released"},
		"chat":      {"110.1.2.2.1.1", "110.1.2.2.1.4", "110.1.1.2.1.4", "no-emergency", "BYE"},
		"private":   {"INVITE", "200", "Established", "BYE"},
		"merge":     {"begin-non-controlling", "110.1.1.5.2.3", "INFO", "finish-non-controlling", "PriorityChanged", "BYE", "resume-controlling", "110.1.1.5.2.4"},
	}
	list := output(t, "-list")
	for _, s := range scenarios() {
		t.Run(s.name, func(t *testing.T) {
			assert.Contains(t, list, s.name)
			require.NotEmpty(t, shows[s.name])
			pattern := "(?s)"
			for _, text := range shows[s.name] {
				pattern += regexp.QuoteMeta(text) + ".*"
			}
			assert.Regexp(t, pattern, output(t, "-scenario", s.name))
		})
	}
}

func TestFlags(t *testing.T) {
	assert.NotContains(t, output(t), "PUBLISH")
	assert.Contains(t, output(t, "-all"), "PUBLISH")
	assert.True(t, strings.HasPrefix(output(t, "-mermaid"), "sequenceDiagram"))
	assert.ErrorContains(t, run([]string{"-scenario", "picnic"}, nil), `"picnic"`)
	assert.ErrorContains(t, run([]string{"merge"}, nil), "-scenario")
}
