package iwftest

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
)

// describer writes an event or effect as its type and the fields that are set.
// It goes by reflection because those sets grow.
type describer struct {
	// aliases is nil to write everything. For a ladder it numbers the calls,
	// legs and operations, whose real names depend on the seed.
	aliases map[reflect.Type]map[string]int
}

// spell writes all of a value.
func spell(value any) string { return describer{}.describe(value) }

func (d describer) describe(value any) string {
	if c, ok := value.(iwf.MachineChanged); ok && d.aliases != nil {
		return fmt.Sprintf("%s %s -> %s %s", c.Machine, c.From, c.To,
			d.value(reflect.ValueOf(iwf.MachineChanged{User: c.User, Group: c.Group, Call: c.Call})))
	}
	if err, ok := value.(error); ok {
		return "error: " + d.renumber(err.Error())
	}
	v := reflect.Indirect(reflect.ValueOf(value))
	if !v.IsValid() {
		return "nil"
	}
	return strings.TrimSpace(v.Type().Name() + " " + d.value(v))
}

func (d describer) value(v reflect.Value) string {
	switch x := v.Interface().(type) {
	case sip.Message:
		if d.aliases != nil || v.IsZero() {
			return "..."
		}
		return x.String()
	case error:
		return d.renumber(x.Error())
	case iwf.CallID, iwf.LegID, iwf.OperationID:
		return d.alias(v)
	case fmt.Stringer:
		return fmt.Sprint(x)
	}
	switch v.Kind() {
	case reflect.Struct:
		return d.fields(v)
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			return d.value(v.Elem())
		}
	case reflect.Slice, reflect.Map:
		return d.elements(v)
	case reflect.String:
		if d.aliases != nil {
			return ladder.Short(v.String())
		}
	default:
	}
	return fmt.Sprint(v)
}

// unsaid are the fields that a ladder leaves out: keys, locations, and what
// depends on the seed or only takes room.
var unsaid = []string{"KeyManagement", "XML", "Location", "Session", "Ports", "Local", "Remote", "Codec", "SSRC", "Track", "ClientID", "Client"}

func (d describer) fields(v reflect.Value) string {
	var words []string
	for i := range v.NumField() {
		field, value := v.Type().Field(i), v.Field(i)
		silent := !field.IsExported() || isEmpty(value) || d.aliases != nil && slices.Contains(unsaid, field.Name)
		if d.aliases != nil && field.Name == "Indicated" { // It is news only where it differs.
			silent = value.Equal(v.FieldByName("Priority"))
		}
		if silent {
			continue
		}
		word := strings.ToLower(field.Name)
		if value.Kind() != reflect.Bool {
			word += "=" + d.nested(value)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func (d describer) elements(v reflect.Value) string {
	var words []string
	byKey := map[string]string{}
	for key, element := range v.Seq2() {
		if v.Kind() == reflect.Map {
			byKey[d.value(key)] = d.nested(element)
		} else {
			words = append(words, d.nested(element))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		words = append(words, key+"="+byKey[key])
	}
	return "[" + strings.Join(words, " ") + "]"
}

func (d describer) nested(v reflect.Value) string {
	text := d.value(v)
	if reflect.Indirect(v).Kind() == reflect.Struct {
		return "{" + text + "}"
	}
	return text
}

func (d describer) alias(id reflect.Value) string {
	if d.aliases == nil {
		return id.String()
	}
	numbers := d.aliases[id.Type()]
	if numbers == nil {
		numbers = map[string]int{}
		d.aliases[id.Type()] = numbers
	}
	if numbers[id.String()] == 0 {
		numbers[id.String()] = len(numbers) + 1
	}
	return fmt.Sprint(numbers[id.String()])
}

// renumber puts the aliases into an error's text. It passes over short names,
// which a test made up and which could be ordinary words.
func (d describer) renumber(text string) string {
	const drawnName = 12
	for _, kind := range []reflect.Type{reflect.TypeFor[iwf.CallID](), reflect.TypeFor[iwf.LegID]()} {
		for _, name := range slices.Sorted(maps.Keys(d.aliases[kind])) {
			if len(name) >= drawnName {
				text = strings.ReplaceAll(text, name, fmt.Sprint(d.aliases[kind][name]))
			}
		}
	}
	return text
}

func isEmpty(v reflect.Value) bool {
	return v.IsZero() || (v.Kind() == reflect.Slice || v.Kind() == reflect.Map) && v.Len() == 0
}

// diff returns the lines between the common start and the common end of two
// texts, or "" if they are equal.
func diff(want, got string) string {
	if want == got {
		return ""
	}
	a, b := strings.Split(want, "\n"), strings.Split(got, "\n")
	line := 1
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b, line = a[1:], b[1:], line+1
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	text := fmt.Sprintf("from line %d (- wanted, + found):", line)
	for _, l := range a {
		text += "\n- " + l
	}
	for _, l := range b {
		text += "\n+ " + l
	}
	return text
}
