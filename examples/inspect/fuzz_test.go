package main

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/require"
)

// FuzzInspect checks that any file gives a result or one line of error, and that
// nothing in it can drive the terminal.
func FuzzInspect(f *testing.F) {
	_, xml, _ := strings.Cut(invite(f), "<?xml")
	xml, _, _ = strings.Cut(xml, "--")
	for _, seed := range []string{
		invite(f), ringing, "<?xml" + xml, ourPcap(f), pcapng(f, segment(f, 0, ringing[:50]), segment(f, 50, ringing[50:])),
		pcapng(f, fragmented(f, invite(f), false)...), pcapng(f, fragmented(f, invite(f), true)...),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		status, stdout, stderr := inspect(content)
		require.Equal(t, status, strings.Count(stderr, "\n"), stderr)
		require.False(t, strings.ContainsFunc(stdout+stderr, func(r rune) bool { return r != '\n' && unicode.IsControl(r) }), "%q", stdout+stderr)
		if status, stdout, _ = inspect(content, "-json"); status == 0 {
			require.True(t, json.Valid([]byte(stdout)), stdout)
		}
	})
}
