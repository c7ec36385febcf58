package mcpttinfo

// Command asks a client to change its affiliations (modelled on TS 24.379 F.4).
type Command struct {
	Affiliate   []GroupID
	Deaffiliate []GroupID
}

// ParseCommand reads an affiliation command.
func ParseCommand(data []byte) (Command, error) {
	return parseBody(commandBody, data, func(r *reader, root *element) Command {
		return Command{
			Affiliate: readURIs[GroupID](r, root, "affiliate", "group"),
			Deaffiliate: append(readURIs[GroupID](r, root, "de-affiliate", "group"),
				readURIs[GroupID](r, root, "deaffiliate", "group")...), // spelt as the status is
		}
	})
}

// Marshal returns the body in its schema's form.
func (c Command) Marshal() ([]byte, error) {
	w := commandBody.begin()
	w.raw(">")
	writeURIs(&w, "affiliate", "group", c.Affiliate, extensions{})
	writeURIs(&w, "de-affiliate", "group", c.Deaffiliate, extensions{})
	return commandBody.end(&w)
}
