// Package iwf holds what every MCPTT interworking procedure takes and returns,
// and the interfaces that a host implements.
//
// A procedure is a pure function:
//
//	func(env Env, state State, input) (Result, error)
//
// [Env] brings the time, a seed, the [Config] and the [Directory]. The input
// is a SIP request, a [Command] from the radio side, or another [Event]. The
// [Result] holds the next [State] and the effects to perform, in order. The
// same inputs give the same bytes, and no input is changed.
//
// A peer's mistake gets a SIP response. A host's mistake gets an error that
// wraps one of this package's Err values, with the state as it was.
//
// There are three ways in: call one procedure of a role package such as
// iwf/radio; give every event to router.Step and perform the effects
// yourself; or implement [Transport] and [Media] and run iwf/host.
//
// # Where to look
//
//   - Settings: [Config], the [User] and [Group] of a [Directory], [ReviewMembers].
//   - The radio side's commands: [Affiliate], [PlaceCall], [Answer], [Decline],
//     [Hangup], [Upgrade], [CancelEmergency], [CancelImminentPeril], [RaiseAlert],
//     [CancelAlert], [ClearEmergency], [ForgetPriority], [WatchCall].
//   - Its news of a call: [Incoming], [Ringing], [Established], [Failed], [Released].
//   - Its news of emergencies: [PriorityChanged], [RequestAnswered],
//     [AlertReceived], [AlertCancelled], [AlertAcknowledged], [MachineChanged].
//   - Its other news: [AffiliationChanged], [AffiliationProposed], [Regrouped],
//     [RegroupRemoved], [Participants], [WatchEnded], [Fault].
//   - Speech and floor control: [Media]. SIP: [Transport], [Received], [Send].
//   - Time: [State.Deadline], [Tick]. Storage: [State.Changes], [Load], [Restarted].
//
// # What may grow
//
// A later release may add fields to a struct, members to [Event] and [Effect],
// and constants to a type. So name the fields in a literal, convert no struct
// of your own to one of these, and let a switch pass over what it does not
// know. Compare a [Priority] by order, as in p > Normal. No interface that a
// host implements will gain a method.
package iwf
