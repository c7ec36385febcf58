package layout

import (
	"go/version"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/mcptt-iwf/mcptt"

var library = []string{"./iwf/...", "./sipmsg", "./mcpttinfo", "./statemachine"}

// list runs go list at the module's root, and returns the words of each line
// that has any. Our own packages are named from that root.
func list(t *testing.T, format string, args ...string) (lines [][]string) {
	t.Helper()
	var complaint strings.Builder
	cmd := exec.Command("go", slices.Concat([]string{"list", "-buildvcs=false", "-f", format}, args)...)
	cmd.Dir, cmd.Stderr = "../..", &complaint
	out, err := cmd.Output()
	require.NoError(t, err, complaint.String())
	for line := range strings.Lines(strings.ReplaceAll(string(out), module+"/", "")) {
		if words := strings.Fields(line); len(words) > 0 {
			lines = append(lines, words)
		}
	}
	require.NotEmpty(t, lines)
	return lines
}

// ourImports maps each package that the library is made of to those of them that it imports.
func ourImports(t *testing.T) map[string][]string {
	imports := map[string][]string{}
	format := `{{if and .Module .Module.Main}}{{.ImportPath}} {{join .Imports " "}}{{end}}`
	for _, words := range list(t, format, append([]string{"-deps"}, library...)...) {
		imports[words[0]] = words[1:]
	}
	for name, all := range imports {
		imports[name] = slices.DeleteFunc(all, func(other string) bool { _, ours := imports[other]; return !ours })
	}
	return imports
}

// documentedRows gives each package its row in the architecture page's table.
func documentedRows(t *testing.T) map[string]int {
	page, err := os.ReadFile("../../docs/architecture.md")
	require.NoError(t, err)
	_, section, _ := strings.Cut(string(page), "## Packages")
	section, _, _ = strings.Cut(section, "\n## ")
	rows, quoted := map[string]int{}, regexp.MustCompile("`([^`]+)`")
	for row, firstCell := range regexp.MustCompile(`(?m)^\|[^|]*`).FindAllString(section, -1) {
		for _, name := range quoted.FindAllStringSubmatch(firstCell, -1) {
			rows[name[1]] = row
		}
	}
	return rows
}

func TestImportsPointDownTheArchitectureTable(t *testing.T) {
	rows, imports := documentedRows(t), ourImports(t)
	for name, others := range imports {
		assert.NotZero(t, rows[name], "the table in docs/architecture.md lacks %s", name)
		for _, other := range others {
			assert.Less(t, rows[name], rows[other], "%s imports %s", name, other)
		}
	}
	for name := range rows {
		assert.Contains(t, imports, name, "the table has a package that the library does not")
	}
}

func TestProceduresLinkOnlySIPAndSDPAndXML(t *testing.T) {
	format := "{{with .Module}}{{if not .Main}}{{.Path}}{{end}}{{end}}"
	allowed := slices.Concat(list(t, format, "-deps",
		"github.com/emiago/sipgo/sip", "github.com/pion/sdp/v3", "github.com/beevik/etree", "golang.org/x/text/encoding")...)
	assert.Subset(t, allowed, slices.Concat(list(t, format, "-deps", "./iwf/router", "./iwf/directory")...))

	linked := slices.Concat(list(t, "{{.ImportPath}}", "-deps", "./iwf/router", "./iwf/directory")...)
	for _, unwanted := range []string{"iwf/host", "iwf/metrics", "iwf/boltstore", "iwf/sipgotransport", "iwf/iwftest/ladder", "internal/recording", "expvar", "testing"} {
		assert.NotContains(t, linked, unwanted)
	}
}

// The compiler and go vet hold our own code to the version in go.mod.
func TestGoVersionIsTheOldestThatDependenciesAllow(t *testing.T) {
	var ours, floor string
	for _, words := range list(t, "{{with .Module}}{{.Path}} go{{.GoVersion}}{{end}}", "-deps", "-test", "./...") {
		switch path, needs := words[0], words[1]; {
		case path == module:
			ours = needs
		case strings.HasPrefix(path, "golang.org/x/"):
			// These follow each Go release, and an earlier version serves as well.
		case version.Compare(needs, floor) > 0:
			floor = needs
		}
	}
	assert.Equal(t, floor, ours)
}
