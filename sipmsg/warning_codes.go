package sipmsg

// WarningCode is the MCPTT code that opens a warning's text (TS 24.379 4.4).
// Match on the code: peers word the text differently.
type WarningCode uint16

// The warning codes. Those from 300 are the IWF's (TS 29.379 4.2.2).
const (
	WarnFunctionNotAllowed             WarningCode = 100
	WarnServiceAuthorisationFailed     WarningCode = 101
	WarnTooManyAffiliations            WarningCode = 102
	WarnTooManyGroupCalls              WarningCode = 103
	WarnIsfocusNotAssigned             WarningCode = 104
	WarnBroadcastSubscription          WarningCode = 105
	WarnChatJoinNotAuthorised          WarningCode = 106
	WarnPrivateCallNotAuthorised       WarningCode = 107
	WarnChatCallNotAuthorised          WarningCode = 108
	WarnPrearrangedCallNotAuthorised   WarningCode = 109
	WarnDeclined                       WarningCode = 110
	WarnProceededWithoutRequired       WarningCode = 111
	WarnRequiredMembersAbsent          WarningCode = 112
	WarnNoGroupDocument                WarningCode = 113
	WarnGroupDocumentUnavailable       WarningCode = 114
	WarnGroupDisabled                  WarningCode = 115
	WarnNotGroupMember                 WarningCode = 116
	WarnGroupIsPrearranged             WarningCode = 117
	WarnGroupIsChat                    WarningCode = 118
	WarnInitiateNotAuthorised          WarningCode = 119
	WarnNotAffiliated                  WarningCode = 120
	WarnJoinNotAuthorised              WarningCode = 121
	WarnTooManyParticipants            WarningCode = 122
	WarnSessionExists                  WarningCode = 123
	WarnTooManyPrivateCalls            WarningCode = 124
	WarnAutomaticNotAuthorised         WarningCode = 125
	WarnManualNotAuthorised            WarningCode = 126
	WarnCalledNotAuthorised            WarningCode = 127
	WarnIsfocusAlreadyAssigned         WarningCode = 128
	WarnMIKEYAuthenticationFailed      WarningCode = 136
	WarnNoSuchGroupCall                WarningCode = 137
	WarnConferenceEventsNotAllowed     WarningCode = 138
	WarnIntegrityCheckFailed           WarningCode = 139
	WarnCannotDecrypt                  WarningCode = 140
	WarnUserUnknown                    WarningCode = 141
	WarnNoControllingFunction          WarningCode = 142
	WarnForceAutoAnswerNotAuthorised   WarningCode = 143
	WarnCalleeNotAllowed               WarningCode = 144
	WarnNoCalledParty                  WarningCode = 145
	WarnNoServiceSettings              WarningCode = 146
	WarnTemporaryGroupCallAuthorised   WarningCode = 147
	WarnRegrouped                      WarningCode = 148
	WarnInfoPending                    WarningCode = 149
	WarnInvalidCombination             WarningCode = 150
	WarnCallBackNotAuthorised          WarningCode = 151
	WarnCallBackCancelNotAuthorised    WarningCode = 152
	WarnNoCalleeAllowed                WarningCode = 153
	WarnAmbientListeningNotAuthorised  WarningCode = 154
	WarnGroupSelectionNotAuthorised    WarningCode = 155
	WarnFirstToAnswerNotAuthorised     WarningCode = 156
	WarnRemoteGroupCallNotAuthorised   WarningCode = 157
	WarnRemotePrivateCallNotAuthorised WarningCode = 158
	WarnCallerNotAllowed               WarningCode = 159
	WarnRegroupNotAuthorised           WarningCode = 160
	WarnRegroupRemovalNotAuthorised    WarningCode = 161
	WarnRequiredMembersNotAffiliated   WarningCode = 162
	WarnNoSuchGroup                    WarningCode = 163
	WarnTooManyAuthorisations          WarningCode = 164
	WarnRegroupIDInUse                 WarningCode = 165
	WarnConstituentInEmergency         WarningCode = 166
	WarnPreconfiguredGroupCall         WarningCode = 167
	WarnPreconfiguredGroupAlert        WarningCode = 168
	WarnRegroupInEmergency             WarningCode = 169
	WarnAdhocCallNotAuthorised         WarningCode = 184
	WarnAdhocInitiateNotAuthorised     WarningCode = 185
	WarnAdhocNotSupported              WarningCode = 186
	WarnNoAdhocParticipants            WarningCode = 187
	WarnAdhocParticipationNotAllowed   WarningCode = 188
	WarnTooManyAdhocParticipants       WarningCode = 189
	WarnLMREncryptionNotPermitted      WarningCode = 300
	WarnLMREncryptionRequired          WarningCode = 301
	WarnLMRCodecRequired               WarningCode = 302
)

// Text returns the text that goes with the code, or "" for an unknown code.
// Code 100 ends in a reason, here "local policy"; set [Warning.Text] to give
// another. Most texts are second-hand, taken from other implementations.
func (c WarningCode) Text() string { return warningTexts[c] }

var warningTexts = map[WarningCode]string{
	WarnFunctionNotAllowed:             "function not allowed due to local policy",
	WarnServiceAuthorisationFailed:     "service authorisation failed",
	WarnTooManyAffiliations:            "too many simultaneous affiliations",
	WarnTooManyGroupCalls:              "maximum simultaneous MCPTT group calls reached",
	WarnIsfocusNotAssigned:             "isfocus not assigned",
	WarnBroadcastSubscription:          "subscription not allowed in a broadcast group call",
	WarnChatJoinNotAuthorised:          "user not authorised to join chat group",
	WarnPrivateCallNotAuthorised:       "user not authorised to make private calls",
	WarnChatCallNotAuthorised:          "user not authorised to make chat group calls",
	WarnPrearrangedCallNotAuthorised:   "user not authorised to make prearranged group calls",
	WarnDeclined:                       "user declined the call invitation",
	WarnProceededWithoutRequired:       "group call proceeded without all required group members",
	WarnRequiredMembersAbsent:          "group call abandoned due to required group members not part of the group session",
	WarnNoGroupDocument:                "group document does not exist",
	WarnGroupDocumentUnavailable:       "unable to retrieve group document",
	WarnGroupDisabled:                  "group is disabled",
	WarnNotGroupMember:                 "user is not part of the MCPTT group",
	WarnGroupIsPrearranged:             "the group identity indicated in the request is a prearranged group",
	WarnGroupIsChat:                    "the group identity indicated in the request is a chat group",
	WarnInitiateNotAuthorised:          "user is not authorised to initiate the group call",
	WarnNotAffiliated:                  "user is not affiliated to this group",
	WarnJoinNotAuthorised:              "user is not authorised to join the group call",
	WarnTooManyParticipants:            "too many participants",
	WarnSessionExists:                  "MCPTT session already exists",
	WarnTooManyPrivateCalls:            "maximum number of private calls reached",
	WarnAutomaticNotAuthorised:         "user not authorised to make private call with automatic commencement",
	WarnManualNotAuthorised:            "user not authorised to make private call with manual commencement",
	WarnCalledNotAuthorised:            "user not authorised to be called in private call",
	WarnIsfocusAlreadyAssigned:         "isfocus already assigned",
	WarnMIKEYAuthenticationFailed:      "authentication of the MIKEY-SAKKE I_MESSAGE failed",
	WarnNoSuchGroupCall:                "the indicated group call does not exist",
	WarnConferenceEventsNotAllowed:     "subscription of conference events not allowed",
	WarnIntegrityCheckFailed:           "integrity protection check failed",
	WarnCannotDecrypt:                  "unable to decrypt XML content",
	WarnUserUnknown:                    "user unknown to the participating function",
	WarnNoControllingFunction:          "unable to determine the controlling function",
	WarnForceAutoAnswerNotAuthorised:   "not authorised to force auto answer",
	WarnCalleeNotAllowed:               "user not authorised to call this particular user",
	WarnNoCalledParty:                  "unable to determine called party",
	WarnNoServiceSettings:              "T-PF unable to determine the service settings for the called user",
	WarnTemporaryGroupCallAuthorised:   "user is authorized to initiate a temporary group call",
	WarnRegrouped:                      "group is regrouped",
	WarnInfoPending:                    "SIP INFO request pending",
	WarnInvalidCombination:             "invalid combinations of data received in MIME body",
	WarnCallBackNotAuthorised:          "user not authorised to make a private call call-back request",
	WarnCallBackCancelNotAuthorised:    "user not authorised to make a private call call-back cancel request",
	WarnNoCalleeAllowed:                "user not authorised to call any of the users requested in the first-to-answer call",
	WarnAmbientListeningNotAuthorised:  "The MCPTT user is not authorised to make an ambient listening call",
	WarnGroupSelectionNotAuthorised:    "user not authorised to change user's selected group",
	WarnFirstToAnswerNotAuthorised:     "user not authorised to originate a first-to-answer call",
	WarnRemoteGroupCallNotAuthorised:   "user not authorised to request a remotely initiated group call",
	WarnRemotePrivateCallNotAuthorised: "user not authorised to request a remotely initiated private call",
	WarnCallerNotAllowed:               "user not authorised to be called by this originating user",
	WarnRegroupNotAuthorised:           "user not authorised to request creation of a regroup",
	WarnRegroupRemovalNotAuthorised:    "user not authorised to request removal of a regroup",
	WarnRequiredMembersNotAffiliated:   "group call abandoned due to required group members not affiliated",
	WarnNoSuchGroup:                    "the group identity indicated in the request does not exist",
	WarnTooManyAuthorisations:          "maximum number of service authorizations reached",
	WarnRegroupIDInUse:                 "group ID for regroup already in use",
	WarnConstituentInEmergency:         "constituent group is in an emergency call state",
	WarnPreconfiguredGroupCall:         "call is not allowed on the preconfigured group",
	WarnPreconfiguredGroupAlert:        "alert is not allowed on the preconfigured group",
	WarnRegroupInEmergency:             "user is not authorised to remove regroup in an emergency state",
	WarnAdhocCallNotAuthorised:         "user not authorised to make adhoc group calls",
	WarnAdhocInitiateNotAuthorised:     "user not authorised to initiate the adhoc group call",
	WarnAdhocNotSupported:              "the MCPTT system do not support adhoc group call",
	WarnNoAdhocParticipants:            "can't determine the adhoc group participants",
	WarnAdhocParticipationNotAllowed:   "user is not allowed to participate in adhoc group call",
	WarnTooManyAdhocParticipants:       "maximum number of allowed adhoc group participants exceeded",
	WarnLMREncryptionNotPermitted:      "LMR end-to-end encryption not permitted",
	WarnLMREncryptionRequired:          "LMR end-to-end encryption required",
	WarnLMRCodecRequired:               "LMR codec required",
}
