package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const bufferSize = 64 << 10

// Unpack returns the content of r, and whether it was packed with gzip.
func Unpack(r io.Reader) (content *bufio.Reader, packed bool, err error) {
	content = bufio.NewReaderSize(r, bufferSize)
	magic, err := content.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, false, err
	}
	if string(magic) != "\x1f\x8b" {
		return content, false, nil
	}
	unpacked, err := gzip.NewReader(content)
	if err != nil {
		return nil, true, damaged(err)
	}
	return bufio.NewReaderSize(archive{unpacked}, bufferSize), true, nil
}

// archive names the cause when a gzip stream fails. Its errors do not wrap the
// cause, which could pass for the end of the file.
type archive struct{ io.Reader }

func (a archive) Read(p []byte) (int, error) {
	n, err := a.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func damaged(cause error) error {
	return errors.New("the gzip archive is cut short or damaged: " + cause.Error())
}

// Decode returns r as UTF-8 without a byte-order mark. A mark decides the
// encoding; failing one, the named encoding does. With neither, the bytes pass
// as they are, and String reads the parts that are not UTF-8.
func Decode(r *bufio.Reader, name string) (io.Reader, error) {
	head, err := r.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var code encoding.Encoding
	if name != "" {
		if code, err = named(name); err != nil {
			return nil, err
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xef\xbb\xbf"):
		_, err := r.Discard(3)
		return r, err
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		code = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"):
		code = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case code != nil:
	case mostlyZero(head, 1):
		code = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case mostlyZero(head, 0):
		code = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case bytes.IndexByte(head, 0) >= 0:
		return nil, errors.New("the file is not text, nor in a format that tailopt reads")
	default:
		return r, nil
	}
	return code.NewDecoder().Reader(r), nil
}

func named(name string) (encoding.Encoding, error) {
	standard := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1"}[name]
	if standard == "" {
		standard = name
	}
	code, err := htmlindex.Get(standard)
	if err != nil {
		return nil, fmt.Errorf("--encoding %q is unknown; try one such as utf-8, windows-1250, gbk or shift_jis", name)
	}
	return code, nil
}

// mostlyZero reports whether most pairs of bytes have a zero on the given side
// alone, as ASCII has in UTF-16.
func mostlyZero(head []byte, side int) bool {
	zeros := 0
	for i := 0; i+1 < len(head); i += 2 {
		if head[i+side] == 0 && head[i+1-side] != 0 {
			zeros++
		}
	}
	return zeros > len(head)/4
}

// String returns b as a string, reading each byte that is not part of a UTF-8
// character as Windows-1252.
func String(b []byte) string {
	if utf8.Valid(b) {
		return string(b)
	}
	var text []byte
	for len(b) > 0 {
		r, size := utf8.DecodeRune(b)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(b[0])
		}
		text, b = utf8.AppendRune(text, r), b[size:]
	}
	return string(text)
}

// LegacyNote is what to tell the user when String has had to assume a code page.
const LegacyNote = "the text is not UTF-8 and is read as Windows-1252; if names look wrong, give --encoding"
