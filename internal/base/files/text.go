package files

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Text returns a file that a person typed as UTF-8 with plain line ends, whatever editor saved it.
func Text(source []byte) string {
	decoded, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), source)
	if !utf8.Valid(decoded) {
		decoded, _ = charmap.Windows1252.NewDecoder().Bytes(decoded)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ").Replace(string(decoded))
}
