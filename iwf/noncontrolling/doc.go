// Package noncontrolling holds the procedures of the non-controlling role, which
// a group hosted here takes while its call is part of a temporary group's.
//
// It implements TR 24.883 110.1.1.5.2.3 (merging an ongoing call) and
// 110.1.1.5.2.4 (splitting it off again), and TS 24.379 10.1.1.5.5 and
// 10.1.2.5.1.8 (a member starts the temporary group's call) and 16.2.4.1 (a
// regroup with a preconfigured group). The rest is modelled on TS 24.379
// clauses 6.3.4, 10 and 16, from second-hand descriptions.
//
// [ReceiveInvite] and [ReceiveMessage] take a new request, and [Step] all that
// follows. The role shares its calls with package controlling, so some of its
// effects are [iwf.Handoff] values for router.Step. [iwf.NonControllingPolicy]
// has the settings.
package noncontrolling
