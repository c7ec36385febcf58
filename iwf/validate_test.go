package iwf_test

import (
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func workingConfig() *iwf.Config {
	return &iwf.Config{
		Host: "iwf.example.org", Address: "[::1]:5060",
		Identities: iwf.Identities{Originating: "sip:orig@iwf.example.org", Group: "sip:group@iwf.example.org"},
		Services:   iwf.Services{Regroup: "sip:group@iwf.example.org"},
		Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.10", Emergency: "mcpttp.15"},
		Codecs:     []sipmsg.Codec{{Name: "AMR-WB", Rate: 16000}},
	}
}

func TestValidateNamesTheField(t *testing.T) {
	require.NoError(t, workingConfig().Validate())
	require.ErrorIs(t, (*iwf.Config)(nil).Validate(), iwf.ErrConfig)
	for _, c := range []struct {
		field string
		bend  func(*iwf.Config)
	}{
		{"Host", func(c *iwf.Config) { c.Host = "" }},
		{"Host", func(c *iwf.Config) { c.Host = "a\r\nVia: b" }},
		{"Address", func(c *iwf.Config) { c.Address = "user@host" }},
		{"Protocol", func(c *iwf.Config) { c.Protocol = "sctp" }},
		{"Trust.Networks", func(c *iwf.Config) { c.Trust.Networks = []netip.Prefix{{}} }},
		{"Identities.Private", func(c *iwf.Config) { c.Identities.Private = "not a URI" }},
		{"Identities.Adhoc", func(c *iwf.Config) { c.Identities.Adhoc = "sip:group@IWF.example.org" }},
		{"Services.Private", func(c *iwf.Config) { c.Services.Private = "sip:" }},
		{"Priorities.ImminentPeril", func(c *iwf.Config) { c.Priorities.ImminentPeril = "ten" }},
		{"Priorities.Emergency", func(c *iwf.Config) { c.Priorities.Emergency = "MCPTTP.0" }},
		{"Codecs", func(c *iwf.Config) { c.Codecs[0].Rate = 0 }},
		{"Codecs", func(c *iwf.Config) { c.Codecs[0].Format = "a\nm=video" }},
		{"Codecs", func(c *iwf.Config) { c.Codecs = make([]sipmsg.Codec, 32) }},
		{"Timers.Session", func(c *iwf.Config) { c.Timers.Session = 89 * time.Second }},
		{"NonControlling.MutualAid[0]", func(c *iwf.Config) { c.NonControlling.MutualAid = []sipmsg.URI{""} }},
	} {
		config := workingConfig()
		c.bend(config)
		err := config.Validate()
		assert.ErrorIs(t, err, iwf.ErrConfig, c.field)
		assert.ErrorContains(t, err, "field "+c.field+":")
	}
}

// A setting that is added later fails here until Validate checks it.
func TestValidateChecksEveryNumberAndURI(t *testing.T) {
	bad := map[reflect.Type]reflect.Value{}
	for _, value := range []reflect.Value{
		reflect.ValueOf(-1), reflect.ValueOf(-time.Second), reflect.ValueOf(sipmsg.URI("no URI")),
		reflect.ValueOf(iwf.GroupID("no URI")), reflect.ValueOf([]sipmsg.URI{"sip:a@example.org", "no URI"}),
	} {
		bad[value.Type()] = value
	}
	checked := 0
	for _, section := range reflect.VisibleFields(reflect.TypeFor[iwf.Config]()) {
		if section.Type.Kind() != reflect.Struct {
			continue
		}
		for _, field := range reflect.VisibleFields(section.Type) {
			if value, ok := bad[field.Type]; ok {
				config := workingConfig()
				reflect.ValueOf(config).Elem().FieldByIndex(section.Index).FieldByIndex(field.Index).Set(value)
				assert.ErrorContains(t, config.Validate(), "field "+section.Name+"."+field.Name)
				checked++
			}
		}
	}
	assert.GreaterOrEqual(t, checked, 41)
}
