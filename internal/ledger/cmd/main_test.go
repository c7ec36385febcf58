package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/ledger"
)

// module makes a module whose one test has this body.
func module(t *testing.T, test string) string {
	t.Helper()
	root := t.TempDir()
	require.NoError(t, os.MkdirAll(filepath.Join(root, clausesPath), 0o750))
	for name, text := range map[string]string{
		"go.mod":                         "module example\n",
		"a_test.go":                      "package a\nimport (\"os\"; \"testing\")\nfunc TestA(t *testing.T) {" + test + "}\n",
		clausesPath + "/controlling.txt": "clause 111.1.4.4 Release\nstep 1 send BYE\n",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(root, name), []byte(text), 0o600))
	}
	return root
}

func TestCheckFailsUntilThePageIsWritten(t *testing.T) {
	root, from := module(t, ""), t.TempDir()
	require.ErrorContains(t, run(root, from, true), "out of date")
	require.NoError(t, run(root, from, false))
	require.NoError(t, run(root, from, true))

	require.NoError(t, ledger.Record{Test: "TestA", Steps: []ledger.Step{{Clause: "111.1.4.4", Step: "1"}}}.Save(from))
	require.ErrorContains(t, run(root, from, true), "out of date")
	require.ErrorContains(t, run(from, from, true), "root of the module")
}

func TestThePageComesOnlyFromAPassingRun(t *testing.T) {
	const record = `os.WriteFile(os.Getenv("IWF_LEDGER_DIR")+"/a.json",
		[]byte("{\"Package\":\"a\",\"Test\":\"TestA\",\"Steps\":[{\"Clause\":\"111.1.4.4\",\"Step\":\"1\"}]}"), 0600)`
	page, err := generate(module(t, record), "")
	require.NoError(t, err)
	assert.Contains(t, string(page), "send BYE | tested: `a TestA`")

	_, err = generate(module(t, record+"; t.Fail()"), "")
	assert.ErrorContains(t, err, "FAIL: TestA")
}
