package ledger

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
)

// Catalogue is what the files in clauses say.
type Catalogue struct {
	clauses []*clause
	rulings []ruling
}

type clause struct {
	role, number, subject string
	modelled              bool
	steps                 []entry
}

// entry is a step as the catalogue lists it.
type entry struct {
	Step
	words string
	mark  mark
	// why is the hook or the reason that goes with the mark.
	why string
}

type mark string

const (
	leftToHost mark = "host"
	deviation  mark = "deviation"
)

type ruling struct{ where, what string }

// ReadCatalogue reads every .txt file at the root of files. Its error names
// the file and line of each fault.
func ReadCatalogue(files fs.FS) (*Catalogue, error) {
	names, err := fs.Glob(files, "*.txt")
	if err != nil {
		return nil, err
	}
	c := &Catalogue{}
	var faults []error
	for _, name := range names {
		text, err := fs.ReadFile(files, name)
		if err != nil {
			return nil, err
		}
		r := reader{Catalogue: c, role: strings.TrimSuffix(name, ".txt")}
		for i, line := range strings.Split(string(text), "\n") {
			if err := r.line(line); err != nil {
				faults = append(faults, fmt.Errorf("%s:%d: %w", name, i+1, err))
			}
		}
	}
	return c, errors.Join(faults...)
}

// inScope returns the listing of a clause in scope, or nil.
func (c *Catalogue) inScope(number string) *clause {
	for _, cl := range c.clauses {
		if cl.number == number && !cl.modelled {
			return cl
		}
	}
	return nil
}

func (cl *clause) lists(s Step) bool {
	return slices.ContainsFunc(cl.steps, func(e entry) bool { return e.Step == s })
}

// reader is the position in one file.
type reader struct {
	*Catalogue
	role    string
	open    *clause
	trigger string
}

func (r *reader) line(line string) error {
	keyword, rest := firstWord(line)
	switch {
	case keyword == "" || keyword[0] == '#':
		return nil
	case keyword == "clause" || keyword == "modelled":
		return r.clause(rest, keyword == "modelled")
	case keyword == "ruling":
		return r.ruling(rest)
	case keyword != "trigger" && keyword != "step":
		return fmt.Errorf("%q is not clause, modelled, trigger, step or ruling", keyword)
	case r.open == nil:
		return fmt.Errorf("a %s before any clause", keyword)
	case rest == "":
		return fmt.Errorf("a %s with no name", keyword)
	case keyword == "trigger":
		r.trigger = rest
		return nil
	}
	return r.step(rest)
}

func (r *reader) clause(rest string, modelled bool) error {
	number, subject := firstWord(rest)
	r.open, r.trigger = &clause{role: r.role, number: number, subject: subject, modelled: modelled}, ""
	switch {
	case subject == "":
		return errors.New("a clause needs a number and a subject")
	case modelled && inScope(number):
		return fmt.Errorf("%s is in scope, so it cannot be listed as modelled", number)
	case !modelled && !inScope(number):
		return fmt.Errorf("%s is not in scope: list it as modelled", number)
	case r.inScope(number) != nil:
		return fmt.Errorf("%s is listed twice", number)
	}
	r.clauses = append(r.clauses, r.open)
	return nil
}

func (r *reader) step(rest string) error {
	id, rest := firstWord(rest)
	if id == "-" {
		id = ""
	}
	words, marked, hasMark := strings.Cut(rest, "|")
	kind, why, _ := strings.Cut(marked, ":")
	e := entry{
		Step:  Step{Clause: r.open.number, Trigger: r.trigger, Step: id},
		words: strings.TrimSpace(words), mark: mark(strings.TrimSpace(kind)), why: strings.TrimSpace(why),
	}
	switch {
	case e.words == "":
		return fmt.Errorf("%v needs a few words", e.Step)
	case hasMark && (e.mark != leftToHost && e.mark != deviation || e.why == ""):
		return fmt.Errorf(`%v: after "|" comes "host: HOOK" or "deviation: REASON"`, e.Step)
	case r.open.lists(e.Step):
		return fmt.Errorf("%v is listed twice", e.Step)
	}
	r.open.steps = append(r.open.steps, e)
	return nil
}

func (r *reader) ruling(rest string) error {
	where, what, _ := strings.Cut(rest, "|")
	ruled := ruling{strings.TrimSpace(where), strings.TrimSpace(what)}
	if ruled.where == "" || ruled.what == "" {
		return errors.New(`a ruling is "WHERE | WHAT WE DO"`)
	}
	if !slices.Contains(r.rulings, ruled) {
		r.rulings = append(r.rulings, ruled)
	}
	return nil
}

func firstWord(s string) (word, rest string) {
	word, rest, _ = strings.Cut(strings.Join(strings.Fields(s), " "), " ")
	return word, rest
}
