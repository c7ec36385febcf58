package boltstore_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/mcptt-iwf/mcptt/iwf/boltstore"
	"github.com/mcptt-iwf/mcptt/iwf/host"
)

func ExampleOpen() {
	dir, err := os.MkdirTemp("", "iwf")
	if err != nil {
		log.Fatal(err)
	}
	path := filepath.Join(dir, "state.db")
	store, err := boltstore.Open(path)
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	defer store.Close() // After the host's Run has returned.
	_ = host.Options{Store: store}

	_, err = boltstore.Open(path)
	fmt.Println("a second instance is locked out:", errors.Is(err, boltstore.ErrLocked))
	// Output: a second instance is locked out: true
}
