package main

import (
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDeclareKeepsTheAPIAndNothingElse(t *testing.T) {
	const source = `package p
import "io"
const Size, hidden = 1 << 4, 2
const First Kind = "a"
var ErrX error
type Kind string
type Reader = io.Reader
type Event interface{ event() }
type Tick struct { io.Writer; N int; list []int }
func (Tick) event() {}
func (*Tick) Add(n ...int) {}
func (Tick) helper() {}
func Next[E Event](from Kind) (e E) { return }
`
	const want = `package p
import "io"
var ErrX error
type Event interface{event()}
const First Kind = "a"
type Kind string
func Next[E Event](from Kind) (e E) { panic(0) }
type Reader = io.Reader
const Size = 16
type Tick struct {
	io.Writer
	N int
	_ [0]func()
}
func (*Tick) Add(n ...int) { panic(0) }
func (Tick) event() { panic(0) }
`
	for _, text := range []string{source, want} {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "p.go", text, 0)
		require.NoError(t, err)
		config := types.Config{Importer: importer.ForCompiler(files, "gc", exportData)}
		pkg, err := config.Check("p", files, []*ast.File{file}, nil)
		require.NoError(t, err)
		assert.Equal(t, want, declare(pkg))
	}
}
