package ledger

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// DirVariable is the environment variable that says where tests leave records.
const DirVariable = "IWF_LEDGER_DIR"

// Step names a step, as an iwf.Ref does.
type Step struct{ Clause, Trigger, Step string }

// String returns a citation such as "110.1.1.3.2/INVITE 2".
func (s Step) String() string {
	return strings.TrimSpace(strings.TrimSuffix(s.Clause+"/"+s.Trigger, "/") + " " + s.Step)
}

// Record says which steps ran in one passing test.
type Record struct {
	// Package is the test's directory in the module, such as "iwf/radio".
	Package string
	Test    string
	Steps   []Step
}

// Save adds the record to a directory, which many processes may share.
func (r Record) Save(dir string) error {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, "*.json")
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(file).Encode(r), file.Close())
}

// ReadRecords returns what Save left in a directory.
func ReadRecords(dir fs.FS) ([]Record, error) {
	entries, err := fs.ReadDir(dir, ".")
	if err != nil {
		return nil, err
	}
	var records []Record
	for _, e := range entries {
		if !strings.HasSuffix(e.Name(), ".json") {
			continue
		}
		var r Record
		data, err := fs.ReadFile(dir, e.Name())
		if err == nil {
			err = json.Unmarshal(data, &r)
		}
		if err != nil {
			return nil, fmt.Errorf("record %s: %w", e.Name(), err)
		}
		records = append(records, r)
	}
	return records, nil
}
