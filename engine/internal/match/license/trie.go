package license

// trie finds phrases among words, in time that does not grow with the number of phrases.
type trie[T any] struct {
	next  map[string]*trie[T]
	value *T
}

// at returns the phrase's value, which it makes if there is none.
func (t *trie[T]) at(phrase []string) *T {
	for _, word := range phrase {
		if t.next == nil {
			t.next = map[string]*trie[T]{}
		}
		if t.next[word] == nil {
			t.next[word] = &trie[T]{}
		}
		t = t.next[word]
	}
	if t.value == nil {
		t.value = new(T)
	}
	return t.value
}

// longest finds the longest phrase with which the words start. The length is 0 if there is none.
func (t *trie[T]) longest(words []string) (value *T, length int) {
	for i, word := range words {
		if t = t.next[word]; t == nil {
			break
		}
		if t.value != nil {
			value = t.value
			length = i + 1
		}
	}
	return value, length
}
