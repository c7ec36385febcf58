// Package conference is the one model of a call hosted here, which the
// controlling and non-controlling roles share: its parties, its set-up and
// release, its priority and its conference state.
//
// A [Call] has parties, each on one leg: members, the constituent groups of a
// temporary group, and, while the call is merged into one, that group's focus.
// A merged call treats its members as any other does, so both roles pass what
// their own clauses do not cover to [Handle].
//
// An INVITE becomes an [Application], whose checks a role runs in its clause's
// order. They change nothing. A [Group] holds the priority state and the
// alerts, which outlive the call.
//
// Parties are counted, not scanned: only work that concerns all of them, such
// as a release or an upgrade, takes time in proportion to the call's size.
package conference
