package boltstore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// ErrLocked reports a file that another process, or another Store, has open.
var ErrLocked = errors.New("locked by another process")

// lockWait lets a process that is exiting release the file.
const lockWait = 500 * time.Millisecond

// Store is a host.Store in a file.
type Store struct {
	path string
	db   *bolt.DB
}

// Open opens the file, or starts a new one if it is missing or empty. The error
// names the file, and may wrap [iwf.ErrDamaged], [iwf.ErrNewerFormat] or [ErrLocked].
func Open(path string) (*Store, error) {
	db, err := open(path)
	if errors.Is(err, bolterrors.ErrTimeout) {
		err = ErrLocked
	}
	if err != nil {
		return nil, named(path, err)
	}
	return &Store{path: path, db: db}, nil
}

func named(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("state file %s: %w", path, err)
}

func open(path string) (*bolt.DB, error) {
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("not a regular file")
	case info.Size() > 0:
		if err := check(path); err != nil {
			return nil, err
		}
	}
	db, err := bolt.Open(path, 0o600, &bolt.Options{Timeout: lockWait})
	if err != nil {
		return nil, err
	}
	// A new file's name must be durable too. Not every system can sync a directory.
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
	return db, nil
}

// check reads the whole file, and never writes.
func check(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	// bbolt reads only the two meta pages here, and takes the lock that keeps
	// a writer from changing the file under us.
	db, err := bolt.Open(path, 0, &bolt.Options{ReadOnly: true, Timeout: lockWait})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return err
	}
	if err == nil {
		defer db.Close()
	}
	if fault := checkPages(file); fault != nil {
		return fault
	}
	if err != nil {
		return err
	}
	records, err := readAll(db)
	if err == nil {
		_, err = iwf.Load(records)
	}
	return err
}

// Load returns every record. It cannot be interrupted once it has begun.
func (s *Store) Load(ctx context.Context) ([]iwf.Record, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	records, err := readAll(s.db)
	return records, named(s.path, err)
}

// Save applies all the changes or none. It cannot be interrupted once it has begun.
func (s *Store) Save(ctx context.Context, changes []iwf.Record) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return named(s.path, s.db.Update(func(tx *bolt.Tx) error { return apply(tx, changes) }))
}

// Close waits for a Save that is under way, and releases the file.
func (s *Store) Close() error { return named(s.path, s.db.Close()) }
