package main

import (
	"net/netip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// configure returns the settings of the server at an address. Its identities
// name that address, so the two servers need no SIP core between them.
func configure(name string, address netip.AddrPort) *iwf.Config {
	config := iwftest.Config(address.String())
	config.Host, config.Address = name, address.String()
	return config
}

// describe returns the two systems as the server self sees them.
func describe(self, lmr, mcptt *iwf.Config) (*directory.Static, error) {
	user := func(id iwf.UserID, home *iwf.Config) iwf.User {
		if home != self {
			return iwf.User{ID: id, Kind: iwf.RemoteUser, Participating: home.Identities.Terminating}
		}
		return iwf.User{ID: id, Kind: iwf.RadioUser, Allow: []iwf.Permission{
			iwf.AllowPrivateCall, iwf.AllowEmergencyGroupCall, iwf.AllowImminentPerilCall,
			iwf.AllowAlert, iwf.AllowCancelGroupEmergency,
		}}
	}
	host := func(home *iwf.Config) sipmsg.URI {
		if home == self {
			return ""
		}
		return home.Identities.Group
	}
	both := iwftest.Members(engine, dispatcher)
	return directory.New(
		[]iwf.User{user(engine, lmr), user(ladderCrew, lmr), user(dispatcher, mcptt)},
		[]iwf.Group{
			{ID: fireNorth, Type: mcpttinfo.Prearranged, Controlling: host(mcptt), Members: both},
			{ID: staging, Type: mcpttinfo.Chat, Controlling: host(mcptt), Members: both},
			{ID: tactical, Type: mcpttinfo.Prearranged, Controlling: host(lmr), Members: iwftest.Members(engine, ladderCrew)},
			{ID: patch, Type: mcpttinfo.Prearranged, Controlling: host(mcptt), Members: iwftest.Members(dispatcher), Constituents: []iwf.GroupID{tactical}},
		})
}
