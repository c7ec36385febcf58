package mcpttinfo

// ParseInfo reads an MCPTT information body. It takes elements in any order,
// wrapped or bare, in the MCPTT namespace or in none, and in any mcptt-Params
// or anyExt or directly under the root.
//
// If an element that has a field is invalid or contradicts a duplicate, the
// error is [ErrUnreadable]; if it is encrypted, [ErrEncrypted]. The rest of the
// Info is returned with that error, with that flag [Unreadable] or that string
// empty. A flag is also Unreadable if it is found only inside some other
// element, or if a whole element is encrypted that could be it.
func ParseInfo(data []byte) (Info, error) {
	root, err := infoBody.parse(data)
	if err != nil {
		return Info{}, err
	}
	var r infoReader
	var carried infoExtensions // Apart from r, which can then stay on the stack.
	r.container(root, &carried, &carried.root, false)
	info := r.finish(&carried)
	return info, r.err
}

// An infoReader gathers what a body says about each of infoFields.
type infoReader struct {
	firstError
	found      [len(infoFields)]finding
	plainGroup bool
	hidden     bool // an encrypted element could be any element
}

type infoExtensions struct{ params, root extensionsBuilder }

type finding struct {
	value  string
	seen   bool
	bad    bool
	buried Flag // what is said inside elements that are not containers
}

// container reads the children of the root, an mcptt-Params or an anyExt.
func (r *infoReader) container(e *element, carried *infoExtensions, rest *extensionsBuilder, inAnyExt bool) {
	if err := checkContainer(e, infoSpace); err != nil {
		r.fail(err)
		r.hidden = true
	}
	for i := range e.Children {
		child := &e.Children[i]
		switch {
		case child.Is(infoSpace, "mcptt-Params"):
			r.container(child, carried, &carried.params, false)
		case child.Is(infoSpace, "anyExt"):
			r.container(child, carried, rest, true)
		default:
			r.findBuried(child)
			if n := infoFieldIndex(child); n >= 0 {
				r.field(n, child)
			} else if f, ok := infoExtensionForm(child.Name); ok && child.In(infoSpace) {
				rest.anyExt.tidy(child, f)
			} else {
				rest.add(child, infoSpace, inAnyExt)
			}
		}
	}
}

func (r *infoReader) field(n int, e *element) {
	found, f := &r.found[n], infoFields[n].form
	var value string
	var err error
	switch e.Name {
	case "mcptt-access-token", "required", "gw-mcptt-usage":
		if !found.seen { // the schema has room for one, and no procedure reads it
			var w writer
			w.tidy(e, f)
			found.value, found.seen = string(w.buf), true
		}
		return
	case multicastKeysName:
		value, err = readMulticastKeys(e)
	case associatedGroupName:
		r.plainGroup = len(e.Children) == 0
		fallthrough
	default:
		value, err = f.read(e, infoSpace)
	}
	if err == nil && found.seen && value != found.value {
		err = unreadable(e.Name, conflict)
	}
	r.fail(err)
	found.value, found.seen, found.bad = value, true, found.bad || err != nil
}

// readMulticastKeys gives the keys the namespace of TS 24.481 if their sender
// gave them none of their own.
func readMulticastKeys(e *element) (string, error) {
	e.Space = infoSpace
	for i := range e.Children {
		move(&e.Children[i], infoSpace, keysSpace)
	}
	return selfContained(e, infoSpace), checkContainer(e, infoSpace)
}

// findBuried notes the flags below e. What they mean there is not defined, so
// they can neither be believed nor passed over.
func (r *infoReader) findBuried(e *element) {
	for i := range e.Children {
		child := &e.Children[i]
		if n := infoFieldIndex(child); n >= 0 && infoFields[n].form.boolean {
			value, _ := readValue(child, infoSpace) // "" on failure, which is Unreadable
			flag, found := parseFlag(value), &r.found[n]
			if found.buried != Absent && found.buried != flag {
				flag = Unreadable
			}
			found.buried = flag
		}
		r.findBuried(child)
	}
}

func (r *infoReader) finish(carried *infoExtensions) Info {
	info := Info{params: carried.params.done(), root: carried.root.done()}
	for n, s := range info.slots() {
		switch found := &r.found[n]; {
		case s.flag != nil:
			*s.flag = r.flag(n)
		case s.carried != nil:
			*s.carried = fragment(found.value)
		case !found.bad:
			*s.text = found.value
		}
	}
	info.PlainAssociatedGroup = r.plainGroup && info.AssociatedGroup != ""
	return info
}

func (r *infoReader) flag(n int) Flag {
	found, flag := &r.found[n], Absent
	switch {
	case found.bad, !found.seen && r.hidden:
		return Unreadable
	case found.seen:
		flag = parseFlag(found.value)
	}
	if found.buried != Absent && found.buried != flag {
		r.fail(unreadable(infoFields[n].name, "is inside an element that cannot hold it"))
		return Unreadable
	}
	return flag
}

// tidy carries a known element that has no field. It mends a tolerated
// spelling, and leaves alone what it cannot read.
func (w *writer) tidy(e *element, f form) {
	adopt(e, infoSpace)
	if f.wrapper != "" && e.Child(infoSpace, stringWrapper) != nil {
		f = wrappedText // the schema leaves the choice to the sender
	}
	value, err := f.read(e, infoSpace)
	if err != nil || value == "" {
		w.copy(e, infoSpace)
		return
	}
	f.write(w, e.Name, value)
}
