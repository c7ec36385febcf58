package iwf_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

func TestNoRecordsAreTheEmptyState(t *testing.T) {
	state, err := iwf.Load(nil)
	require.NoError(t, err)
	assert.Equal(t, iwf.State{}, state)
	_, waiting := state.Deadline()
	assert.False(t, waiting)
}

func TestLoadRefusesByName(t *testing.T) {
	record := func(key, value string) iwf.Record { return iwf.Record{Key: key, Value: []byte(value)} }
	format := record("format", `{"format":1,"counter":3}`)
	for cause, records := range map[string][]iwf.Record{
		`"format" is missing`:             {record("invite/a", `"b"`)},
		"no format number":                {record("format", `{}`)},
		`record "format"`:                 {record("format", `{`)},
		"no such table":                   {format, record("pets/a", `{}`)},
		`field "colour"`:                  {format, record("leg/a", `{"colour":1}`)},
		"data after":                      {format, record("invite/a", `"b"x`)},
		`"leg/a": it is not stored under`: {format, record("leg/a", `{"local_tag":"b"}`)},
		`"subscription/a"`:                {format, record("subscription/a", `{}`)},
		`"alarm/a"`:                       {format, record("alarm/a", `{}`)},
		`no role "pilot"`:                 {format, record("request/a", `{"owner":{"role":"pilot"}}`)},
		"unknown priority":                {format, record("hosted-group/a", `{"priority":3}`)},
	} {
		_, err := iwf.Load(records)
		assert.ErrorIs(t, err, iwf.ErrDamaged)
		assert.ErrorContains(t, err, cause)
	}
	_, err := iwf.Load([]iwf.Record{record("pets/a", `{}`), record("format", `{"format":2,"more":true}`)})
	assert.ErrorIs(t, err, iwf.ErrNewerFormat)
	assert.ErrorContains(t, err, "format 2")
}
