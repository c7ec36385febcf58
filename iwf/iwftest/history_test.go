package iwftest_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func TestTheLadderNumbersNamesAndLeavesOutSecrets(t *testing.T) {
	w, p, _ := puppets(t, 0)
	const call = "drawn-from-the-seed"
	p.emit(
		iwf.OpenCall{Call: call, Mode: iwf.Relay, Group: iwftest.Tac1, Priority: iwf.Emergency},
		iwf.Connect{Call: call, Leg: "x", KeyManagement: "secret", Floor: iwf.FloorTerms{Enabled: true}},
		iwf.MulticastKeys{Call: call, XML: "secret"},
		iwf.Incoming{Call: "another", Location: &mcpttinfo.Coordinate{Latitude: 1}},
		iwf.MachineChanged{User: iwftest.Radio1, Machine: "MEG", From: "no-emergency", To: "in-progress"},
		iwf.Fault{Err: errors.New("in call " + call)},
	)
	var rows []string
	for _, row := range w.Ladder()[1:] {
		rows = append(rows, row.To+": "+row.Label)
	}
	assert.Equal(t, []string{
		"media: OpenCall call=1 mode=relay group=tac-1 priority=emergency",
		"media: Connect call=1 leg=1 floor={enabled}",
		"media: MulticastKeys call=1",
		"radio: Incoming call=2",
		"radio: MEG no-emergency -> in-progress user=radio-2041",
		"radio: Fault err=in call 1",
	}, rows)
}

func TestGoldenLadders(t *testing.T) {
	t.Setenv("IWF_UPDATE_LADDERS", "")
	check := func(path, note string, rewrite bool) error {
		return iwftest.Run(iwftest.Options{UpdateLadders: rewrite}, func(w *iwftest.World) {
			w.Note("same")
			w.Note(note)
			w.CheckLadder(path)
		})
	}
	dir := filepath.Join(t.TempDir(), "testdata")
	text, diagram := filepath.Join(dir, "a.ladder"), filepath.Join(dir, "a.mmd")
	require.ErrorContains(t, check(text, "old", false), "IWF_UPDATE_LADDERS=1 to write it")
	require.NoError(t, check(text, "old", true))
	require.NoError(t, check(text, "old", false))
	require.ErrorContains(t, check(text, "new", false), "from line 2 (- wanted, + found):\n- 0ms iwf old\n+ 0ms iwf new\n")
	require.Error(t, check(filepath.Join(text, "under-a-file"), "new", true))

	t.Setenv("IWF_UPDATE_LADDERS", "1")
	require.NoError(t, check(diagram, "new", false))
	written, err := os.ReadFile(diagram)
	require.NoError(t, err)
	assert.Contains(t, string(written), "Note over p0: new")
}
