// Command declare prints the exported API of the packages that it is given, as
// Go declarations that compile without the rest of the module. That is the
// baseline of .ci/api: unlike export data it is small, and can be reviewed.
package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
)

func main() {
	packages := importer.ForCompiler(token.NewFileSet(), "gc", exportData)
	for _, path := range os.Args[1:] {
		pkg, err := packages.Import(path)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("-- %s\n%s\n", path, declare(pkg))
	}
}

func exportData(path string) (io.ReadCloser, error) {
	list := exec.Command("go", "list", "-export", "-f", "{{.Export}}", path)
	list.Stderr = os.Stderr
	file, err := list.Output()
	if err != nil {
		return nil, err
	}
	return os.Open(strings.TrimSpace(string(file)))
}

// declare returns the source of a package that has the same API and does nothing.
func declare(pkg *types.Package) string {
	w := writer{pkg: pkg, imports: map[string]bool{}, seals: map[string]bool{}}
	var exported []types.Object
	for _, name := range pkg.Scope().Names() {
		if object := pkg.Scope().Lookup(name); object.Exported() {
			exported = append(exported, object)
			w.noteSeals(object.Type())
		}
	}
	for _, object := range exported {
		w.object(object)
	}
	head := "package " + pkg.Name() + "\n"
	for _, path := range slices.Sorted(maps.Keys(w.imports)) {
		head += fmt.Sprintf("import %q\n", path)
	}
	return head + w.String()
}

type writer struct {
	strings.Builder
	pkg     *types.Package
	imports map[string]bool
	// seals are the methods of exported interfaces. The unexported ones among
	// them say which types belong to a sealed set.
	seals map[string]bool
}

func (w *writer) noteSeals(t types.Type) {
	if set, ok := t.Underlying().(*types.Interface); ok {
		for method := range set.Methods() {
			w.seals[method.Name()] = true
		}
	}
}

func (w *writer) spell(t types.Type) string {
	return types.TypeString(t, func(other *types.Package) string {
		if other == w.pkg {
			return ""
		}
		w.imports[other.Path()] = true
		return other.Name()
	})
}

func (w *writer) object(object types.Object) {
	name := object.Name()
	switch o := object.(type) {
	case *types.Const:
		if kind := w.spell(o.Type()); !strings.HasPrefix(kind, "untyped ") {
			name += " " + kind
		}
		fmt.Fprintf(w, "const %s = %s\n", name, o.Val().ExactString())
	case *types.Var:
		fmt.Fprintf(w, "var %s %s\n", name, w.spell(o.Type()))
	case *types.Func:
		w.function("", o)
	case *types.TypeName:
		if o.IsAlias() {
			fmt.Fprintf(w, "type %s = %s\n", name, w.spell(types.Unalias(o.Type())))
		} else {
			w.named(o.Type().(*types.Named))
		}
	}
}

func (w *writer) function(receiver string, f *types.Func) {
	signature := madeUpName.ReplaceAllString(strings.TrimPrefix(w.spell(f.Type()), "func"), "_")
	fmt.Fprintf(w, "func %s%s%s { panic(0) }\n", receiver, f.Name(), signature)
}

// madeUpName is what the compiler calls an unnamed result in some functions.
var madeUpName = regexp.MustCompile(`#\w+`)

func (w *writer) named(t *types.Named) {
	if s, ok := t.Underlying().(*types.Struct); ok {
		fmt.Fprintf(w, "type %s struct {%s}\n", w.spell(t), w.fields(s))
	} else {
		fmt.Fprintf(w, "type %s %s\n", w.spell(t), w.spell(t.Underlying()))
	}
	for _, method := range slices.SortedFunc(t.Methods(), func(a, b *types.Func) int { return strings.Compare(a.Name(), b.Name()) }) {
		if method.Exported() || w.seals[method.Name()] {
			w.function("("+w.spell(method.Signature().Recv().Type())+") ", method)
		}
	}
}

// fields keeps of the unexported ones only whether they allow ==.
func (w *writer) fields(s *types.Struct) string {
	var lines string
	canCompare := true
	for field := range s.Fields() {
		switch {
		case !field.Exported():
			canCompare = canCompare && types.Comparable(field.Type())
		case field.Embedded():
			lines += "\n\t" + w.spell(field.Type())
		default:
			lines += "\n\t" + field.Name() + " " + w.spell(field.Type())
		}
	}
	if !canCompare {
		lines += "\n\t_ [0]func()"
	}
	if lines != "" {
		lines += "\n"
	}
	return lines
}
