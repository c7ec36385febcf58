package mcpttinfo

// WithoutAccessToken returns the body without its <mcptt-access-token>. The
// token is a client's credential for its own server, and must travel no further.
func (i Info) WithoutAccessToken() Info {
	i.accessToken = ""
	return i
}
