package store

import (
	"encoding"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

var updateFields = flag.Bool("update-fields", false, "write the record of every field and word for a new format; one that exists is never replaced")

// fieldsFile has a line for each table: its name, and a record with every field set.
const fieldsFile = "testdata/format1.fields"

// filler gives every field a value that is not zero.
type filler struct{ t *testing.T }

func (f filler) fill(v reflect.Value) {
	switch p := v.Addr().Interface().(type) {
	case *netip.AddrPort:
		*p = netip.MustParseAddrPort("192.0.2.1:1")
	case *mcpttinfo.Info: // It names its own keys, and some are for what it carries unexported.
		require.NoError(f.t, p.UnmarshalJSON([]byte(`{"params-foreign":"<a/>","params-anyExt":"<b/>","root-foreign":"<c/>","root-anyExt":"<d/>"}`)))
		for i := range v.NumField() {
			if v.Type().Field(i).IsExported() {
				f.fill(v.Field(i))
			}
		}
	case json.Unmarshaler: // A Box.
		inner := reflect.New(v.Type().Field(0).Type.Elem())
		f.fill(inner.Elem())
		require.NoError(f.t, p.UnmarshalJSON(f.encode(inner.Interface())))
	default:
		f.fillByKind(v)
	}
}

func (f filler) fillByKind(v reflect.Value) {
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		f.fillFields(v)
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		f.fill(v.Index(0))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		f.fill(v.Elem())
	case kind == reflect.String:
		v.SetString("x")
	case kind == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(1)
	case v.CanUint():
		v.SetUint(1)
	case v.CanFloat():
		v.SetFloat(1)
	default:
		f.t.Fatalf("a %v cannot be stored", v.Type())
	}
}

func (f filler) fillFields(v reflect.Value) {
	_, ownText := v.Addr().Interface().(encoding.TextMarshaler)
	require.False(f.t, ownText, "fill must learn to make a %v", v.Type())
	for i := range v.NumField() {
		field := v.Type().Field(i)
		require.True(f.t, field.IsExported(), "%v.%s would not be stored", v.Type(), field.Name)
		assert.True(f.t, field.Anonymous || field.Tag.Get("json") != "", "%v.%s is stored under its Go name", v.Type(), field.Name)
		f.fill(v.Field(i))
	}
}

func (f filler) encode(r record) []byte {
	text, err := json.Marshal(r)
	require.NoError(f.t, err)
	return text
}

// A field that is added, renamed or retyped changes the format, and fails this.
func TestEveryFieldKeepsItsStoredForm(t *testing.T) {
	var text []byte
	new(Data).each(func(name string, table table) {
		f, full, loaded := filler{t}, table.blank(), table.blank()
		f.fill(reflect.ValueOf(full).Elem())
		value := f.encode(full)
		require.NoError(t, decodeStrictly(value, loaded), name)
		assert.Equal(t, full, loaded, name)
		text = fmt.Appendf(text, "%s %s\n", name, value)
	})
	checkFrozen(t, fieldsFile, text)
}

func checkFrozen(t *testing.T, path string, text []byte) {
	t.Helper()
	if *updateFields {
		require.NoFileExists(t, path, "a released format must go on being read as it is")
		require.NoError(t, os.WriteFile(path, text, 0o600))
	}
	frozen, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, strings.Split(string(frozen), "\n"), strings.Split(string(text), "\n"))
}

// A later format may add fields and tables. It reads our records, in which
// they are absent, and we know its records for newer and not for damaged.
func TestFormatCanGrow(t *testing.T) {
	new(Data).each(func(name string, table table) {
		if blank := table.blank(); reflect.TypeOf(blank).Elem().Kind() == reflect.Struct {
			require.NoError(t, decodeStrictly([]byte("{}"), blank), name)
			assert.Equal(t, table.blank(), blank, name)
		}
	})
	later := map[string][]byte{
		"radio-user/sip:a@example.org": []byte(`{"added":true}`), "added/x": []byte(`{}`),
		headerKey: []byte(`{"format":2,"counter":1,"added":true}`),
	}
	_, err := Load(maps.All(later))
	assert.Equal(t, NewerFormat(2), err)
}
