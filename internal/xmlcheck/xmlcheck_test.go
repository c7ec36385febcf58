package xmlcheck

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestMain lets the test binary stand in for a validator. It logs how many files
// each run got, and refuses those that say "bad".
func TestMain(m *testing.M) {
	logFile := os.Getenv("XMLCHECK_TEST_LOG")
	if logFile == "" {
		os.Exit(m.Run())
	}
	earlier, _ := os.ReadFile(logFile) // absent before the first run
	if os.WriteFile(logFile, fmt.Appendf(earlier, "%d ", len(os.Args)-1), 0o600) != nil {
		os.Exit(2)
	}
	for _, file := range os.Args[1:] {
		if body, err := os.ReadFile(file); err != nil || strings.Contains(string(body), "bad") {
			fmt.Fprintln(os.Stderr, file, "is invalid")
			os.Exit(1)
		}
	}
}

// A recorder notes what would have failed or skipped the test.
type recorder struct {
	testing.TB
	said string
}

func (r *recorder) Errorf(format string, args ...any) {
	r.said += "error: " + fmt.Sprintf(format, args...)
}
func (r *recorder) Fatalf(string, ...any) { r.said += "fatal" }
func (r *recorder) Skipf(string, ...any)  { r.said += "skip" }

func verdict(t *testing.T, bodies ...[]byte) string {
	r := &recorder{TB: t}
	Valid(r, bodies...)
	return r.said
}

func TestEachDistinctBodyIsCheckedOnceInBatches(t *testing.T) {
	self, err := os.Executable()
	require.NoError(t, err)
	logFile := filepath.Join(t.TempDir(), "log")
	t.Setenv("IWF_XML_VALIDATOR", self)
	t.Setenv("XMLCHECK_TEST_LOG", logFile)
	passed.Clear()

	var bodies [][]byte
	for n := range 2 * (batchSize + 1) {
		bodies = append(bodies, fmt.Appendf(nil, "<a%d/>", n/2))
	}
	assert.Empty(t, verdict(t, bodies...))
	assert.Empty(t, verdict(t, bodies...))
	for range 2 {
		assert.Contains(t, verdict(t, bodies[0], []byte("<bad/>")), "<bad/>", "a failure shows the body, every time")
	}
	runs, err := os.ReadFile(logFile)
	require.NoError(t, err)
	assert.Equal(t, "200 1 1 1 ", string(runs))
}

func TestMissingValidator(t *testing.T) {
	t.Setenv("IWF_XML_VALIDATOR", "")
	t.Setenv("IWF_REQUIRE_TOOLS", "")
	assert.Equal(t, "skip", verdict(t, []byte("<a/>")))
	t.Setenv("IWF_REQUIRE_TOOLS", "1")
	assert.Equal(t, "skip", verdict(t, []byte("<a/>")), "the schemas are no part of the project")
	t.Setenv("IWF_XML_VALIDATOR", t.TempDir()+"/missing")
	assert.Equal(t, "fatal", verdict(t, []byte("<a/>")))
}
