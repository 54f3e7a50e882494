package problemfile

// countValues estimates the keys and values in YAML or JSON text from its
// punctuation, without the memory that parsing takes for each. The parser cannot
// make a node without such a mark, nor more than three for one. Marks in quotes and
// comments count too, since only a parser can tell where those end.
func countValues(text []byte) (values int) {
	keyed := false // whether the entry under way has had its colon
	bare := 1      // the values of an entry without one: in braces, a key and a null
	for i, c := range text {
		switch c {
		case ':', '?':
			values, keyed = values+2, true
		case ',':
			if !keyed {
				values += bare
			}
			keyed = false
		case '[':
			values, keyed, bare = values+1, false, 1
		case '{':
			values, keyed, bare = values+1, false, 2
		case '-':
			// Beyond ASCII lie more spaces and line breaks.
			if i+1 == len(text) || text[i+1] <= ' ' || text[i+1] >= 0x80 {
				values++
			}
		}
	}
	return values
}
