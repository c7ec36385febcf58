package ledger

import (
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const radioFile = `
# A comment.
clause 110.1.1.3.2 Terminating a group call
  step - the whole clause
  trigger INVITE
    step 1 refuse when <busy>
    step 2aii refuse without ` + "`<isfocus>`" + `
    step 3 refuse by setting | host: User.Answer
    step 4 answer | deviation: the cited clause is empty
    step 5 never runs
  trigger 2xx
    step 1 same number, another list
modelled 6.2.6 Receiving a BYE
modelled 6.2.3 Answering
ruling step 2 | Either place | counts.
ruling step 2 | Either place | counts.
`

func catalogueOf(text string) (*Catalogue, error) {
	return ReadCatalogue(fstest.MapFS{"radio.txt": {Data: []byte(text)}})
}

func pageOf(t *testing.T, records ...Record) string {
	t.Helper()
	c, err := catalogueOf(strings.ReplaceAll(radioFile, "\n", "\r\n"))
	require.NoError(t, err)
	page, err := Page(c, records)
	require.NoError(t, err)
	return string(page)
}

func invite(step string) Step { return Step{"110.1.1.3.2", "INVITE", step} }

func TestEachStepHasItsStanding(t *testing.T) {
	page := pageOf(t, Record{"iwf/radio", "TestA", []Step{invite("1"), invite("2a ii"), invite("3"), {Clause: "6.2.6", Step: "9"}}})
	for _, row := range []string{
		"| INVITE | 1 | refuse when &lt;busy> | tested: `iwf/radio TestA` |",
		"| INVITE | 2a ii | refuse without `<isfocus>` | tested: `iwf/radio TestA` |",
		"| INVITE | 3 | refuse by setting | **left to the host:** User.Answer (runs in `iwf/radio TestA`) |",
		"| INVITE | 4 | answer | **deviation:** the cited clause is empty |",
		"| INVITE | 5 | never runs | **not built** |",
		"| 2xx | 1 | same number, another list | **not built** |",
		"|  |  | the whole clause | **not built** |",
		"| radio | 6.2.6 | Receiving a BYE | `iwf/radio TestA` |",
		"| radio | 6.2.3 | Answering | no test reports it |",
		`| step 2 | Either place \| counts. |`,
		// Three steps, and seven clauses that the catalogue leaves out.
		"| radio | 8 | 2 | 1 | 1 | 10 |",
		"| **all** | 29 | 2 | 1 | 1 | 31 |",
	} {
		assert.Equal(t, 1, strings.Count(page, row+"\n"), row)
	}
}

func TestNoClauseCanBeHidden(t *testing.T) {
	c, err := catalogueOf("clause 111.1.4.4 Listed with no steps")
	require.NoError(t, err)
	page, err := Page(c, nil)
	require.NoError(t, err)
	assert.Equal(t, 29, strings.Count(string(page), "The catalogue lists no step. | **not built**"))
}

func TestWitnessIsOwnThenNarrowestThenFirst(t *testing.T) {
	records := []Record{
		{"examples/demo", "TestA", []Step{invite("1"), invite("5")}},
		{"iwf/radio", "TestBroad", []Step{invite("1"), invite("3")}},
		{"iwf/radio", "TestBroad", []Step{invite("4"), invite("2aii")}},
		{"iwf/radio", "TestY", []Step{invite("1"), invite("3"), invite("4")}},
		{"iwf/radio", "TestX|y", []Step{invite("1"), invite("3"), invite("2a ii")}},
	}
	page := pageOf(t, records...)
	assert.Contains(t, page, "&lt;busy> | tested: `iwf/radio TestX\\|y`")
	assert.Contains(t, page, "never runs | tested: `examples/demo TestA`")
	slices.Reverse(records)
	assert.Equal(t, page, pageOf(t, records...))
}

func TestAStepThatRanMustBeListed(t *testing.T) {
	c, err := catalogueOf(radioFile)
	require.NoError(t, err)
	_, err = Page(c, []Record{{"iwf/radio", "TestA", []Step{
		invite("1"), invite("1a"), {Clause: "111.1.4.4", Step: "2"}, {Clause: "RFC 3261", Step: "9.2"},
	}}})
	assert.EqualError(t, err, "110.1.1.3.2/INVITE 1a ran in iwf/radio TestA but is not in the catalogue\n"+
		"111.1.4.4 2 ran in iwf/radio TestA but is not in the catalogue")
}

func TestCatalogueFaultsNameTheLine(t *testing.T) {
	const open = "clause 111.1.4.4 Release\n"
	for text, want := range map[string]string{
		"steps 1 x":                     `1: "steps" is not clause`,
		"step 1 x":                      "1: a step before any clause",
		"clause 111.1.4.4":              "1: a clause needs a number and a subject",
		"clause 6.2.6 BYE":              "1: 6.2.6 is not in scope",
		"modelled 111.1.4.4 Release":    "1: 111.1.4.4 is in scope",
		"ruling somewhere":              "1: a ruling is",
		open + open:                     "2: 111.1.4.4 is listed twice",
		open + "trigger":                "2: a trigger with no name",
		open + "step 1":                 "2: 111.1.4.4 1 needs a few words",
		open + "step 1 x | host:":       `2: 111.1.4.4 1: after "|"`,
		open + "step 1 x | tested: yes": `2: 111.1.4.4 1: after "|"`,
		open + "step 1 x\nstep 1 y":     "3: 111.1.4.4 1 is listed twice",
	} {
		_, err := catalogueOf(text)
		assert.ErrorContains(t, err, "radio.txt:"+want)
	}
}

func TestTheCatalogueReads(t *testing.T) {
	c, err := ReadCatalogue(os.DirFS("clauses"))
	require.NoError(t, err)
	assert.NotEmpty(t, c.rulings)
}

func TestRecordsSurviveTheDirectory(t *testing.T) {
	dir := t.TempDir() + "/new"
	saved := []Record{{"iwf/radio", "TestA", []Step{invite("1")}}, {"iwf/radio", "TestA", nil}}
	for _, r := range saved {
		require.NoError(t, r.Save(dir))
	}
	require.NoError(t, os.WriteFile(dir+"/notes.txt", []byte("not a record"), 0o600))
	read, err := ReadRecords(os.DirFS(dir))
	require.NoError(t, err)
	assert.ElementsMatch(t, saved, read)

	require.NoError(t, os.WriteFile(dir+"/cut.json", []byte(`{"Pack`), 0o600))
	_, err = ReadRecords(os.DirFS(dir))
	require.ErrorContains(t, err, "cut.json")
	_, err = ReadRecords(os.DirFS(dir + "/missing"))
	require.ErrorIs(t, err, os.ErrNotExist)
	require.Error(t, saved[0].Save(dir+"/notes.txt"))
}
