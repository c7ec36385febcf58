package mcpttinfo_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-iwf/mcptt/internal/xmlcheck"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/mcptt-iwf/mcptt/mcpttinfo" //nolint:revive // keeps the tables readable
)

const (
	infoNS     = `xmlns="urn:3gpp:ns:mcpttInfo:1.0"`
	vendorNS   = `xmlns:v="urn:example:vendor"`
	cipherText = `<x:EncryptedData xmlns:x="http://www.w3.org/2001/04/xmlenc#"><x:CipherData><x:CipherValue>AAEC</x:CipherValue></x:CipherData></x:EncryptedData>`
)

func infoDoc(content string) string {
	return `<mcpttinfo ` + infoNS + ` ` + vendorNS + `>` + content + `</mcpttinfo>`
}

func params(content string) string { return infoDoc("<mcptt-Params>" + content + "</mcptt-Params>") }

type marshaler interface{ Marshal() ([]byte, error) }

// An outbox gathers what one test writes, for one run of the schema validator.
type outbox struct{ bodies [][]byte }

// write marshals v and checks what holds for every body that we send.
func (o *outbox) write(t *testing.T, v marshaler) string {
	t.Helper()
	body, err := v.Marshal()
	require.NoError(t, err)
	assert.Empty(t, Lint(body))
	declaration, rest, _ := strings.Cut(string(body), "\r\n")
	assert.Equal(t, `<?xml version="1.0" encoding="UTF-8"?>`, declaration)
	assert.False(t, strings.ContainsAny(rest, "\r\n"), "one line: %q", rest)
	o.bodies = append(o.bodies, body)
	return rest
}

func (o *outbox) validate(t *testing.T) {
	t.Run("schema", func(t *testing.T) { xmlcheck.Valid(t, o.bodies...) })
}

// roundTrip writes v, checks that it reads back the same, and returns the text.
func roundTrip[T marshaler](t *testing.T, o *outbox, parse func([]byte) (T, error), v T) string {
	t.Helper()
	text := o.write(t, v)
	again, err := parse([]byte(text))
	require.NoError(t, err)
	assert.Equal(t, v, again)
	return text
}

// reads checks that each spelling gives want, and that want survives writing.
func reads[T marshaler](t *testing.T, o *outbox, parse func([]byte) (T, error), want T, spellings ...string) {
	t.Helper()
	for _, doc := range spellings {
		got, err := parse([]byte(doc))
		require.NoError(t, err, doc)
		assert.Equal(t, want, got, doc)
	}
	roundTrip(t, o, parse, want)
}

// refuses checks that each document fails with the error and names the element.
func refuses[T any](t *testing.T, parse func([]byte) (T, error), want error, element string, docs ...string) {
	t.Helper()
	for _, doc := range docs {
		_, err := parse([]byte(doc))
		require.ErrorIs(t, err, want, doc)
		assert.ErrorContains(t, err, "<"+element+">", doc)
	}
}

// unwritable checks that each value is refused in the name of its element.
func unwritable(t *testing.T, element string, values ...marshaler) {
	t.Helper()
	for _, v := range values {
		body, err := v.Marshal()
		require.ErrorIs(t, err, ErrUnreadable, "%+v", v)
		assert.ErrorContains(t, err, "<"+element+">")
		assert.Nil(t, body)
	}
}

// edit replaces text that must be there.
func edit(doc string, pairs ...string) string {
	for pair := range slices.Chunk(pairs, 2) {
		if !strings.Contains(doc, pair[0]) {
			panic(fmt.Sprintf("no %q in %s", pair[0], doc))
		}
		doc = strings.ReplaceAll(doc, pair[0], pair[1])
	}
	return doc
}
