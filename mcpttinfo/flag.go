package mcpttinfo

import (
	"strconv"
	"strings"
)

// Flag is an optional boolean. Absent and False differ: an emergency
// indication that is false cancels the emergency, and an absent one does not.
type Flag uint8

// The values of a Flag.
const (
	Absent     Flag = iota // the body has no such element
	False                  // the element says false
	True                   // the element says true
	Unreadable             // the element is there, but its value is not known
)

// FlagOf returns True or False.
func FlagOf(b bool) Flag {
	if b {
		return True
	}
	return False
}

// String returns "absent", "false", "true" or "unreadable".
func (f Flag) String() string {
	switch f {
	case Absent:
		return "absent"
	case False:
		return "false"
	case True:
		return "true"
	case Unreadable:
		return "unreadable"
	}
	return "Flag(" + strconv.Itoa(int(f)) + ")"
}

// parseFlag reads an xs:boolean in any letter case.
func parseFlag(s string) Flag {
	switch strings.ToLower(s) {
	case "true", "1":
		return True
	case "false", "0":
		return False
	}
	return Unreadable
}
