package main

import (
	"cmp"
	"fmt"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// describeState answers the state command. A call stands for its user and group.
func describeState(state iwf.State, directory iwf.Directory, r request) (fields, error) {
	f := fields{"calls": state.Counts().Calls}
	if r.Call != "" {
		call, err := radioCall(state, r.Call)
		if err != nil {
			return nil, err
		}
		r.User, r.Group = cmp.Or(r.User, call.User), cmp.Or(r.Group, call.Group)
		f["phase"], f["priority"] = call.Phase, call.Priority.String()
		if m := call.Machines; call.Group == "" {
			f["MEPP"], f["MEPC"], f["MPEA"] = m.MEPP.String(), m.MEPC.String(), m.MPEA.String()
		}
	}
	if r.User == "" {
		if r.Group != "" {
			f["affiliated"] = state.AffiliatedUsers(r.Group)
		}
		return f, nil
	}
	// A misspelt user must not read as one who is safe. A group may be made at run time.
	if _, err := directory.User(r.User); err != nil {
		return nil, err
	}
	f["emergency"], f["affiliations"] = state.InEmergency(r.User), state.Affiliations(r.User)
	if r.Group != "" {
		m := state.GroupMachines(r.User, r.Group)
		f["MEG"], f["MEGC"], f["MEA"] = m.MEG.String(), m.MEGC.String(), m.MEA.String()
		f["MIG"], f["MIGC"] = m.MIG.String(), m.MIGC.String()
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
