package xmlread

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestUnindentDropsOnlyIndentation(t *testing.T) {
	assert.Equal(t, "<a k='1'><b> x\n</b><c/><d>\n</d></a>", string(unindent([]byte("\n<a k='1'>\r\n\t<b> x\n</b>\n <c/>\n<d>\n</d>\n</a>\n"))))
	for _, doc := range unindentable {
		assert.Equal(t, doc, string(unindent([]byte(doc))))
	}
}

var unindentable = []string{
	"<a>x<b/>\n<c/></a>", "<a>\n<b/>x</a>", "<a>\n<b k='>'/>x</a>", "<a><![CDATA[<b>\n<c>]]></a>",
	"<a>\n<!-- c --></a>", "<a>\n<?p >\n<?></a>", "x<a>\n<b/></a>", "<a>\n<b", "<>\n<a/>",
}

// withoutIndentation is how the readers of an Element see it.
func withoutIndentation(e *Element) {
	indented := len(e.Children) > 0 && e.Value() == ""
	if indented {
		e.Text = ""
	}
	for i := range e.Children {
		if withoutIndentation(&e.Children[i]); indented {
			e.Children[i].Offset = 0
		}
	}
}

func FuzzUnindent(f *testing.F) {
	f.Add("<a xmlns:p='u'>\n <p:b k=\"1\"> x </p:b>\n <c>\n  <d/>\n </c>\n</a>\n")
	f.Add(" <a>\n</a>")
	for _, doc := range unindentable {
		f.Add(doc)
	}
	f.Fuzz(func(t *testing.T, doc string) {
		want, wantErr := read([]byte(doc), len(doc), 32)
		got, err := read(unindent([]byte(doc)), len(doc), 32)
		require.Equal(t, wantErr == nil, err == nil, "%v, %v", wantErr, err)
		if err == nil {
			withoutIndentation(want)
			withoutIndentation(got)
			require.Equal(t, want, got)
		}
	})
}
