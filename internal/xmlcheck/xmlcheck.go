// Package xmlcheck lets tests check XML bodies against the 3GPP and IETF
// schemas, which cannot be distributed with this module.
//
// IWF_XML_VALIDATOR names a program that takes file names as its arguments and
// exits with status 0 only if every file is valid.
package xmlcheck

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// batchSize keeps the command line short.
const batchSize = 200

type key struct {
	validator string
	body      [sha256.Size]byte
}

// passed holds the key of every body that this process has found valid.
var passed sync.Map

// Valid fails the test unless every body is valid. A body that has passed is
// not checked again, and one run of the validator checks many, so pass them
// together. Without a validator the test is skipped, or fails if one is named and
// IWF_REQUIRE_TOOLS is set: call Valid last, or in a subtest.
func Valid(t testing.TB, bodies ...[]byte) {
	t.Helper()
	validator, err := exec.LookPath(os.Getenv("IWF_XML_VALIDATOR"))
	if err != nil {
		stop := t.Skipf
		if os.Getenv("IWF_REQUIRE_TOOLS") != "" && os.Getenv("IWF_XML_VALIDATOR") != "" {
			stop = t.Fatalf
		}
		stop("IWF_XML_VALIDATOR names no schema validator: %v", err)
		return
	}
	for batch := range slices.Chunk(unchecked(validator, bodies), batchSize) {
		if err := run(validator, t.TempDir(), batch); err != nil {
			t.Errorf("%v", err)
			continue
		}
		for _, body := range batch {
			passed.Store(key{validator, sha256.Sum256(body)}, true)
		}
	}
}

// unchecked returns the distinct bodies that have not passed yet.
func unchecked(validator string, bodies [][]byte) [][]byte {
	var fresh [][]byte
	seen := map[key]bool{}
	for _, body := range bodies {
		k := key{validator, sha256.Sum256(body)}
		if _, done := passed.Load(k); !done && !seen[k] {
			seen[k] = true
			fresh = append(fresh, body)
		}
	}
	return fresh
}

// run checks one batch. Its error shows each body that the validator names on
// its standard error.
func run(validator, dir string, batch [][]byte) error {
	files := make([]string, len(batch))
	for i, body := range batch {
		files[i] = filepath.Join(dir, fmt.Sprintf("body-%03d.xml", i))
		if err := os.WriteFile(files[i], body, 0o600); err != nil {
			return err
		}
	}
	var report strings.Builder
	cmd := exec.Command(validator, files...)
	cmd.Stderr = &report
	err := cmd.Run()
	if err == nil {
		return nil
	}
	complaints := report.String()
	for i, file := range files {
		if strings.Contains(complaints, file) {
			fmt.Fprintf(&report, "\n%s:\n%s\n", filepath.Base(file), batch[i])
		}
	}
	return fmt.Errorf("schema validation: %w\n%s", err, report.String())
}
