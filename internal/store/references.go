package store

import "fmt"

// checkReferences refuses records that name others which the procedures take
// for granted, and which are not there.
func (d *Data) checkReferences() error {
	for id, call := range d.Radio.Calls.Scan("") {
		if call.ID != id {
			return fmt.Errorf("radio call %q holds call %q", id, call.ID)
		}
	}
	for id, call := range d.Clients.Calls.Scan("") {
		if call.ID != id || call.Session != "" && !d.Clients.Sessions.Has(call.Session) {
			return fmt.Errorf("client call %q holds call %q, or lacks its session", id, call.ID)
		}
	}
	for id, session := range d.Clients.Sessions.Scan("") {
		if session.ID != id {
			return fmt.Errorf("session %q holds session %q", id, session.ID)
		}
	}
	return d.Hosted.checkReferences()
}

func (t *HostedTables) checkReferences() error {
	present := func(call string, legs ...LegID) bool {
		for _, leg := range legs {
			if !t.Parties.Has(Key(call, leg)) {
				return false
			}
		}
		return true
	}
	for id, call := range t.Calls.Scan("") {
		tied := call.Focus.Stage != "" && call.Focus.Stage != Splitting
		if call.ID != id || !present(id, call.Constituents...) || tied && !present(id, call.Focus.Leg) ||
			call.Setup.Caller != "" && !present(id, call.Setup.Caller) {
			return fmt.Errorf("hosted call %q holds call %q, or lacks a party", id, call.ID)
		}
	}
	for key, party := range t.Parties.Scan("") {
		call, leg := SplitKey(key)
		if string(party.Leg) != leg || !t.Calls.Has(call) || party.Kind == "member" && !t.Users.Has(Key(call, party.User)) {
			return fmt.Errorf("party %q holds leg %q, or lacks its call or user", key, party.Leg)
		}
	}
	for key, user := range t.Users.Scan("") {
		if call, _ := SplitKey(key); !present(call, user.Legs...) {
			return fmt.Errorf("user %q lacks a party", key)
		}
	}
	return nil
}
