// Package scenario is how this module's own tests get an iwftest.World:
//
//	w := scenario.New(t)
//
// When the test ends, the world is checked for leaks (World.Finish), and every
// XML body that its servers sent is checked against the schemas, if
// IWF_XML_VALIDATOR is set. If the test has passed and IWF_LEDGER_DIR is set,
// the steps that it ran are recorded for docs/conformance.md. Steps that ran
// only in the leak check do not count. A test that failed logs its ladder.
//
// "go test -update-ladders" rewrites the files of World.CheckLadder.
package scenario

import (
	"errors"
	"flag"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/ledger"
	"github.com/mcptt-iwf/mcptt/internal/xmlcheck"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var updateLadders = flag.Bool("update-ladders", false, "rewrite the golden ladders")

// Options are the kit's, and one more.
type Options struct {
	iwftest.Options
	// SkipSchemas is for a test whose servers pass on a peer's invalid XML, and
	// for a property test that makes too many bodies to validate.
	SkipSchemas bool
}

// New returns a standard world that is checked when the test ends.
func New(t testing.TB) *iwftest.World {
	t.Helper()
	return With(t, Options{})
}

// With is New with options. Trace is always on.
func With(t testing.TB, options Options) *iwftest.World {
	t.Helper()
	r := &run{TB: t, steps: map[ledger.Step]bool{}}
	r.validates = !options.SkipSchemas && canValidate()
	hook := options.Observe
	options.Observe = func(step iwftest.Observation) {
		if r.observe(step); hook != nil {
			hook(step)
		}
	}
	options.Trace, options.UpdateLadders = true, options.UpdateLadders || *updateLadders
	w := iwftest.New(r, options.Options)
	t.Cleanup(func() {
		t.Helper()
		r.finish(w)
	})
	return w
}

// canValidate is false where xmlcheck would skip the test, which by then has
// done its work.
func canValidate() bool {
	validator := os.Getenv("IWF_XML_VALIDATOR")
	_, err := exec.LookPath(validator)
	return err == nil || validator != "" && os.Getenv("IWF_REQUIRE_TOOLS") != ""
}

// run is what one world did in one test.
type run struct {
	testing.TB
	steps     map[ledger.Step]bool
	validates bool
	bodies    [][]byte
	// shown says that a failure has come with the ladder.
	shown bool
}

// Fatalf is how the kit fails.
func (r *run) Fatalf(format string, args ...any) {
	r.Helper()
	r.shown = true
	r.TB.Fatalf(format, args...)
}

func (r *run) observe(step iwftest.Observation) {
	for _, ref := range step.Result.Steps {
		r.steps[ledger.Step{Clause: ref.Clause, Trigger: ref.Trigger, Step: ref.Step}] = true
	}
	for _, effect := range step.Result.Effects {
		switch e := effect.(type) {
		case iwf.Send:
			r.keepBodies(e.Message)
		case iwf.Looped:
			r.keepBodies(e.Message)
		}
	}
}

// withSchema are the media types that the validator knows.
var withSchema = []string{
	mcpttinfo.InfoType, mcpttinfo.LocationType, mcpttinfo.PresenceType, mcpttinfo.FilterType, mcpttinfo.CommandType,
	mcpttinfo.ResourceListsType, mcpttinfo.ConferenceType, mcpttinfo.RegroupType, mcpttinfo.FloorRequestType,
}

func (r *run) keepBodies(message sip.Message) {
	if !r.validates || len(message.Body()) == 0 {
		return
	}
	m, _ := sipmsg.Read(message) // The kit fails a message that cannot be read.
	for _, part := range m.Parts {
		if slices.Contains(withSchema, part.Type) {
			r.bodies = append(r.bodies, part.Body)
		}
	}
}

func (r *run) finish(w *iwftest.World) {
	r.Helper()
	if r.Failed() && !r.shown {
		r.Logf("the ladder:\n%v", w.Ladder())
	}
	if r.Failed() || r.Skipped() {
		return
	}
	steps := slices.SortedFunc(maps.Keys(r.steps), func(a, b ledger.Step) int { return strings.Compare(a.String(), b.String()) })
	w.Finish()
	if r.validates {
		xmlcheck.Valid(r.TB, r.bodies...)
	}
	if dir := os.Getenv(ledger.DirVariable); dir != "" && !r.Failed() {
		if err := save(dir, r.Name(), steps); err != nil {
			r.Errorf("recording the steps: %v", err)
		}
	}
}

// startDir is the package's directory, read before a test can change it.
var startDir, errStartDir = os.Getwd()

func save(dir, test string, steps []ledger.Step) error {
	for root := startDir; root != filepath.Dir(root); root = filepath.Dir(root) {
		if _, err := os.Stat(filepath.Join(root, "go.mod")); err == nil {
			pkg := strings.TrimPrefix(filepath.ToSlash(startDir[len(root):]), "/")
			return ledger.Record{Package: pkg, Test: test, Steps: steps}.Save(dir)
		}
	}
	return errors.Join(errors.New("the test is not running in a module"), errStartDir)
}

// Limit returns n in the form that a user's N2 and N6 take.
func Limit(n int) *int { return &n }
