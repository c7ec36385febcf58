// Package ledger generates docs/conformance.md from two sources: a catalogue
// of the specification's steps, and records of the steps that really ran in
// passing tests.
//
//	go run ./internal/ledger/cmd            # run the tests, write the page
//	go run ./internal/ledger/cmd -check     # fail if the page is out of date
//	go run ./internal/ledger/cmd -from DIR  # use the records of an earlier run
//
// A test leaves a record when it uses internal/scenario, passes, and
// IWF_LEDGER_DIR names a directory (an absolute path; run with -count=1).
//
// # The catalogue
//
// Each role has one file, clauses/<role>.txt, named after its package under
// iwf. A line is a keyword and its words. Indentation and blank lines mean
// nothing, and a line that starts with # is a comment.
//
//	clause 110.1.1.3.2 Terminating a group call
//	  trigger INVITE
//	    step 1 refuse with 500 when congested
//	    step 2 refuse with 403/104 without isfocus
//	    step 3 refuse with 480/146 | host: User.Answer says when
//	    step 4 answer the call | deviation: the cited clause is empty, so 6.2.3 is used
//
//	modelled 6.2.6 Receiving a BYE
//
//	ruling 110.1.1.3.2 step 2 | isfocus counts as a header or a URI parameter.
//
// The keywords:
//
//   - "clause NUMBER SUBJECT" opens one of the 29 clauses in scope. List every
//     trigger and step of it.
//   - "modelled NUMBER SUBJECT" opens a procedure that is only modelled on its
//     clause. It needs no steps; those that it has are not judged. Several
//     roles may list the same one.
//   - "trigger NAME" opens a list of steps. NAME is the rest of the line, and
//     is an iwf.Ref's Trigger. Steps before the first trigger have none.
//   - "step ID WORDS" is a step, in a few words of our own. ID is exactly the
//     iwf.Ref's Step, without any spaces ("8a ii A" is 8aiiA), or "-" for an
//     empty one: step 8 does not stand for 8a, nor 8a for 8. The words may end
//     in "| host: HOOK" or "| deviation: REASON".
//   - "ruling WHERE | WHAT WE DO" records how a slip in the text is read.
//
// An unmarked step that no passing test ran is "not built", and so is a clause
// in scope that no file lists. It is an error when a test ran a step of a
// clause in scope that the catalogue lacks, and when a clause in scope is
// listed as modelled.
package ledger
