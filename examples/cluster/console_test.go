package main

import (
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// The host has logged it already, without what it quotes.
func TestTheConsoleRepeatsNoFault(t *testing.T) {
	var written strings.Builder
	c := &console{out: &written, logger: slog.New(slog.NewTextHandler(&written, nil))}
	c.indicate(iwf.Fault{Err: errors.New(`unreadable line "a=key-mgmt:mikey secret"`)})
	assert.Empty(t, written.String())
}
