// Package iwftest plays call flows against the procedures, in virtual time and
// with no sockets. docs/testing.md is the longer guide.
//
// A [World] has one standard IWF, w.IWF, with a fake [Media] plane and the
// directory of [Users] and [Groups], and the scripted peers w.Controlling,
// w.NonControlling, w.Participating, w.ParticipatingB and w.Client. Every
// message passes through real bytes and a simulated transaction layer. Each
// action returns when all that it sets off at that instant has happened, and a
// failed expectation shows the ladder so far.
//
//	w := iwftest.New(t, iwftest.Options{})
//
//	// A radio user calls, and the controlling function answers.
//	call := w.IWF.Do(iwf.PlaceCall{User: iwftest.Radio1, Group: iwftest.FireNorth})
//	invite := w.Controlling.Expect(sip.INVITE) // Header, Info, SDP and Parts are typed.
//	invite.ExpectHeader(sipmsg.PAssertedService, sipmsg.ICSI)
//	dialog := invite.Accept() // Reply(200), and expect the ACK.
//	iwftest.Next[iwf.Established](w.IWF)
//
//	// The peer raises an emergency, and later hangs up.
//	dialog.Reinvite(iwftest.Emergency).Expect(200).Ack()
//	dialog.Bye().Expect(200)
//	w.IWF.Expect(iwf.Released{Call: call, Cause: iwf.ReleasedByPeer})
//
//	// Any ready message can be bent.
//	w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth, iwftest.Focus(false)).
//		Expect(403).ExpectWarning(sipmsg.WarnIsfocusNotAssigned)
//
//	w.CheckLadder("testdata/call.ladder")
//	w.Finish()
//
// # Where to look
//
//   - Configure: the fields of [Server], [Server.EditUser], [Server.EditGroup].
//   - The radio side: [Server.Do], [Server.Try], [Server.Expect], [Next], [All], [None].
//   - Ready requests: [Controlling], [Participating], [Client], [NonControlling].
//     Any other: [Peer.Send], [Dialog.Send], [Peer.SendBytes]. Other peers: [World.Peer].
//   - Bend one: any func(*[Message]), [Set], [Without], [WithBody], [Replace],
//     [Emergency] and the rest of the [Edit] functions.
//   - What comes back: [Transaction.Expect], [Response.Ack], [Response.Prack].
//   - What a server asks: [Peer.Expect], [Peer.ExpectFor], [Dialog.Expect],
//     [Request.Reply], [Peer.Handle], [Peer.Accept]; the bodies are on [Received].
//   - Time: [World.Advance]. A request that gets no response times out after 32
//     seconds. A server sends CANCEL only after a provisional response.
//   - Media: [Media.Hold], [Media.Complete], [Media.Fail], [Media.Talk],
//     [Media.Report], [Media.OnlyCall].
//   - Trouble: [Network], [Server.Restart], [Server.CrashAt], [Request.Fail],
//     [Request.Repeat], [Request.Fork], [Transaction.Repeat].
//   - Several IWFs: [World.AddServer]. Outside a test: [Run]. A host's recording: [Replay].
//
// # What is always checked
//
// Each step runs twice, the second time on the state as stored and loaded, and
// must give the same bytes and leave its inputs unchanged. Each message sent
// must be readable, no request may get two final responses, and media commands
// must keep to their protocol. [World.Finish] and [World.ExpectIdle] check that
// nothing is left behind. A scenario that provokes an [iwf.Fault], as failed
// ports do, takes it with Next[iwf.Fault].
package iwftest
