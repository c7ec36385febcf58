package store

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// wordsFile has a line for each word that a record can hold: its package, type and value.
const wordsFile = "testdata/format1.words"

// declaredWords lists a file's string constants whose type is one of this package's.
func declaredWords(file *ast.File) (words []string) {
	for node := range ast.Preorder(file) {
		spec, ok := node.(*ast.ValueSpec)
		if !ok {
			continue
		}
		kind, _ := spec.Type.(*ast.Ident)
		owner := file.Name
		if qualified, ok := spec.Type.(*ast.SelectorExpr); ok {
			owner, kind = qualified.X.(*ast.Ident), qualified.Sel
		}
		for _, value := range spec.Values {
			if word, ok := value.(*ast.BasicLit); ok && word.Kind == token.STRING && kind != nil && owner.Name == "store" {
				words = append(words, file.Name.Name+" "+kind.Name+" "+word.Value)
			}
		}
	}
	return words
}

// Were a word renamed, a stored timer or phase would load, and never be acted on.
// Words of the public packages' types are kept by the API's baseline.
func TestEveryWordKeepsItsStoredForm(t *testing.T) {
	var words []string
	for _, root := range []string{"..", "../../iwf"} {
		require.NoError(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
			require.NoError(t, err)
			words = append(words, declaredWords(file)...)
			return nil
		}))
	}
	slices.Sort(words)
	checkFrozen(t, wordsFile, []byte(strings.Join(words, "\n")+"\n"))
}
