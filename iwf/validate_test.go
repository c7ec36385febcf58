package iwf_test

import (
	"net/netip"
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
		{"Timers", func(c *iwf.Config) { c.Timers.Media = -1 }},
		{"Limits", func(c *iwf.Config) { c.Limits.Calls = -1 }},
	} {
		config := workingConfig()
		c.bend(config)
		err := config.Validate()
		assert.ErrorIs(t, err, iwf.ErrConfig, c.field)
		assert.ErrorContains(t, err, "field "+c.field+":")
	}
}
