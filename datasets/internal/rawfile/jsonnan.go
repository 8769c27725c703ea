package rawfile

import (
	"bytes"
	"encoding/json"
	"io"

	"golang.org/x/text/transform"
)

// newJSONDecoder reads a file from its start. It takes NaN, which Python writes though JSON lacks it, for null,
// and comments for space.
func newJSONDecoder(file *io.SectionReader) *json.Decoder {
	return json.NewDecoder(transform.NewReader(io.NewSectionReader(file, 0, file.Size()), &nanToNull{}))
}

type nanToNull struct {
	inText, escaped bool
	commentEnd      string // what ends the comment that is being read, if one is
}

func (t *nanToNull) Reset() { *t = nanToNull{} }

func (t *nanToNull) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	const nan, null = "NaN", "null"
	for read < len(src) {
		if len(dst)-written < len(null) {
			return written, read, transform.ErrShortDst
		}
		b := src[read]
		if !t.inText && (t.commentEnd != "" || b == '/' || b == '#') {
			if read+1 == len(src) && !atEOF {
				return written, read, transform.ErrShortSrc
			}
			if blanked := t.inComment(src[read:]); blanked > 0 {
				written += copy(dst[written:], "  "[:blanked])
				read += blanked
				continue
			}
		}
		if b == nan[0] && !t.inText {
			if len(src)-read < len(nan) && !atEOF {
				return written, read, transform.ErrShortSrc
			}
			if bytes.HasPrefix(src[read:], []byte(nan)) {
				written += copy(dst[written:], null)
				read += len(nan)
				continue
			}
		}
		if b == '"' && !t.escaped {
			t.inText = !t.inText
		}
		t.escaped = b == '\\' && !t.escaped
		dst[written] = b
		written++
		read++
	}
	return written, read, nil
}

// inComment returns how many of the next bytes, up to two, belong to a comment.
func (t *nanToNull) inComment(rest []byte) int {
	opens := func(mark string) bool { return bytes.HasPrefix(rest, []byte(mark)) }
	switch end := t.commentEnd; {
	case end != "" && opens(end):
		t.commentEnd = ""
		return len(end)
	case end != "":
	case opens("/*"):
		t.commentEnd = "*/"
		return len("/*")
	case opens("//"), opens("#"):
		t.commentEnd = "\n"
	default:
		return 0
	}
	return 1
}
