// Package controlling holds the procedures of the controlling role, which runs
// the calls of the groups hosted here, and private, first-to-answer, ambient
// listening and adhoc calls.
//
// It implements TR 24.883 110.1.1.4.1.2 (inviting a constituent group) and
// 111.1.4.4 (releasing a private call), and TS 24.379 17.4.2.1.1 (inviting a
// user to an adhoc call). The rest is modelled on TS 24.379 clauses 6.3.3, 10,
// 11, 12 and 17, from second-hand descriptions.
//
// [ReceiveInvite], [ReceiveMessage] and [ReceiveSubscribe] take a new request.
// [Step] takes all that follows: responses, requests in a dialog, media events
// and time. [iwf.ControllingPolicy] has the settings.
package controlling
