package directory_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
)

// FuzzDocuments gives each text to all three readers. A refusal is an ErrConfig
// that names the document, and at most one reader takes the text for its own.
func FuzzDocuments(f *testing.F) {
	for _, name := range []string{"profile.xml", "group.xml", "temporary-group.xml", "service.xml"} {
		f.Add(sample(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		const name = "the-document.xml"
		user, notUser := directory.ParseUserProfile(name, data)
		group, notGroup := directory.ParseGroupDocument(name, data)
		_, notService := directory.ParseServiceConfiguration(name, data)
		accepted := 0
		for _, err := range []error{notUser, notGroup, notService} {
			if err == nil {
				accepted++
				continue
			}
			require.ErrorIs(t, err, iwf.ErrConfig)
			require.ErrorContains(t, err, name)
		}
		require.LessOrEqual(t, accepted, 1)

		if user.Kind = iwf.RadioUser; notUser == nil {
			requireListedOrRefused(t, []iwf.User{user}, nil)
		}
		if notGroup == nil {
			requireListedOrRefused(t, nil, []iwf.Group{group})
		}
	})
}

func requireListedOrRefused(t *testing.T, users []iwf.User, groups []iwf.Group) {
	static, err := directory.New(users, groups)
	if err != nil {
		require.ErrorIs(t, err, iwf.ErrConfig)
		return
	}
	for _, user := range users {
		_, err := static.User(user.ID)
		require.NoError(t, err)
	}
	for _, group := range groups {
		_, err := static.Group(group.ID)
		require.NoError(t, err)
	}
}
