package main

import (
	"cmp"
	"fmt"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// describeState answers the state command. A call stands for its user and group.
func describeState(state iwf.State, directory iwf.Directory, r request) (fields, error) {
	f := fields{{"calls", state.Counts().Calls}}
	if r.Call != "" {
		call, err := radioCall(state, r.Call)
		if err != nil {
			return nil, err
		}
		r.User, r.Group = cmp.Or(r.User, call.User), cmp.Or(r.Group, call.Group)
		f = f.and(fields{{"phase", call.Phase}, {"priority", call.Priority.String()}})
		if m := call.Machines; call.Group == "" {
			f = f.and(fields{{"MEPP", m.MEPP.String()}, {"MEPC", m.MEPC.String()}, {"MPEA", m.MPEA.String()}})
		}
	}
	if r.User == "" {
		if r.Group != "" {
			f = f.and(fields{{"affiliated", state.AffiliatedUsers(r.Group)}})
		}
		return f, nil
	}
	// A misspelt user must not read as one who is safe. A group may be made at run time.
	if _, err := directory.User(r.User); err != nil {
		return nil, err
	}
	f = f.and(fields{{"emergency", state.InEmergency(r.User)}, {"affiliations", state.Affiliations(r.User)}})
	if r.Group != "" {
		m := state.GroupMachines(r.User, r.Group)
		f = f.and(fields{{"MEG", m.MEG.String()}, {"MEGC", m.MEGC.String()}, {"MEA", m.MEA.String()}})
		f = f.and(fields{{"MIG", m.MIG.String()}, {"MIGC", m.MIGC.String()}})
	}
	return f, nil
}

func radioCall(state iwf.State, id iwf.CallID) (iwf.RadioCall, error) {
	call, found := state.RadioCall(id)
	if !found {
		return call, fmt.Errorf("%w call %q", iwf.ErrUnknown, id)
	}
	return call, nil
}
