// Command cmd writes or checks docs/conformance.md. Run it from the root of
// the module. Package ledger describes it.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/mcptt-iwf/mcptt/internal/ledger"
)

const (
	pagePath    = "docs/conformance.md"
	clausesPath = "internal/ledger/clauses"
)

func main() {
	check := flag.Bool("check", false, "write nothing, and fail if the page is out of date")
	from := flag.String("from", "", "use the records that a test run left in this `directory` ("+ledger.DirVariable+")")
	flag.Parse()
	if err := run(".", *from, *check); err != nil {
		fmt.Fprintln(os.Stderr, "ledger:", err)
		os.Exit(1)
	}
}

func run(root, from string, check bool) error {
	page, err := generate(root, from)
	if err != nil {
		return err
	}
	path := filepath.Join(root, pagePath)
	if !check {
		if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
			return err
		}
		return os.WriteFile(path, page, 0o600)
	}
	if current, err := os.ReadFile(path); err != nil || !bytes.Equal(current, page) {
		return errors.Join(errors.New(pagePath+" is out of date: run go run ./internal/ledger/cmd"), err)
	}
	return nil
}

func generate(root, from string) ([]byte, error) {
	clauses := filepath.Join(root, clausesPath)
	if _, err := os.Stat(clauses); err != nil {
		return nil, fmt.Errorf("run this from the root of the module: %w", err)
	}
	catalogue, err := ledger.ReadCatalogue(os.DirFS(clauses))
	if err != nil {
		return nil, err
	}
	var records []ledger.Record
	if from == "" {
		records, err = runTests(root)
	} else {
		records, err = ledger.ReadRecords(os.DirFS(from))
	}
	if err != nil {
		return nil, err
	}
	return ledger.Page(catalogue, records)
}

// runTests runs every test afresh, since a cached one would leave no record.
func runTests(root string) (records []ledger.Record, err error) {
	dir, err := os.MkdirTemp("", "ledger")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	test := exec.Command("go", "test", "-count=1", "./...")
	test.Dir, test.Env = root, append(os.Environ(), ledger.DirVariable+"="+dir)
	if output, err := test.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("go test: %w\n%s", err, output)
	}
	return ledger.ReadRecords(os.DirFS(dir))
}
