package mcpttinfo

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// MarshalJSON writes a form for storing, in which each key is an element's
// name. Unlike [Info.Marshal] it takes any Info, whatever its size, and like it
// loses nothing that is carried.
func (i Info) MarshalJSON() ([]byte, error) {
	stored := map[string]string{}
	for name, s := range i.storedSlots {
		switch {
		case s.flag != nil && *s.flag != Absent:
			stored[name] = s.flag.String()
		case s.text != nil && *s.text != "":
			stored[name] = *s.text
		}
	}
	if i.PlainAssociatedGroup {
		stored[plainGroupKey] = "true"
	}
	return json.Marshal(stored)
}

// UnmarshalJSON reads what MarshalJSON wrote. Carried XML is not checked again,
// so give it nothing from a peer.
func (i *Info) UnmarshalJSON(data []byte) error {
	var stored map[string]string
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	*i = Info{}
	i.PlainAssociatedGroup, _ = strconv.ParseBool(stored[plainGroupKey])
	delete(stored, plainGroupKey)
	flags := [...]Flag{False, True, Unreadable}
	for name, s := range i.storedSlots {
		value, present := stored[name]
		if s.text != nil {
			*s.text = value
		} else if n := slices.IndexFunc(flags[:], func(f Flag) bool { return f.String() == value }); n >= 0 {
			*s.flag = flags[n]
		} else if present {
			return fmt.Errorf("%w: stored <%s> is %.40q", ErrUnreadable, name, value)
		}
		delete(stored, name)
	}
	if len(stored) > 0 {
		return fmt.Errorf("%w: unknown stored key %.40q", ErrMalformed, slices.Min(slices.Collect(maps.Keys(stored))))
	}
	return nil
}

const plainGroupKey = "plain-associated-group"

// storedSlots yields every text and flag of an Info with its stored key.
func (i *Info) storedSlots(yield func(string, slot) bool) {
	for n, s := range i.slots() {
		if s.carried != nil {
			s = slot{text: (*string)(s.carried)}
		}
		if !yield(infoFields[n].name, s) {
			return
		}
	}
	names := [...]string{"params-foreign", "params-anyExt", "root-foreign", "root-anyExt"}
	for n, carried := range [...]*fragment{&i.params.foreign, &i.params.anyExt, &i.root.foreign, &i.root.anyExt} {
		if !yield(names[n], slot{text: (*string)(carried)}) {
			return
		}
	}
}
