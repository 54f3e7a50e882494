package keyword

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

var unjoined = strings.NewReplacer("_", "", "-", "")

// Find finds a word among the choices, however its parts are joined:
// min_risk, min-risk and minRisk are one word.
func Find(noun, word string, choices []string) (int, error) {
	wanted := unjoined.Replace(label.Fold(word))
	if i := slices.IndexFunc(choices, func(choice string) bool { return unjoined.Replace(choice) == wanted }); i >= 0 {
		return i, nil
	}
	return label.NewIndex(noun, choices).Find(word)
}

// All returns the words for the values of an enum of the API, without the
// unspecified one: "mixed_cvar" for MEASURE_MIXED_CVAR.
func All(enum protoreflect.EnumDescriptor) []string {
	words := make([]string, enum.Values().Len()-1)
	for i := range words {
		words[i] = strings.TrimPrefix(strings.ToLower(string(enum.Values().Get(i+1).Name())), enumPrefix(enum))
	}
	return words
}

// Of returns the word for one value of an enum, or "" if it has none.
func Of(value protoreflect.Enum) string {
	described := value.Descriptor().Values().ByNumber(value.Number())
	if described == nil || described.Index() == 0 {
		return ""
	}
	return All(value.Descriptor())[described.Index()-1]
}

// Enum returns the value that a word, or the API's own name for it, stands for.
func Enum(enum protoreflect.EnumDescriptor, word string) (protoreflect.EnumNumber, error) {
	if value := enum.Values().ByName(protoreflect.Name(word)); value != nil {
		return value.Number(), nil
	}
	noun := strings.ReplaceAll(strings.TrimSuffix(enumPrefix(enum), "_"), "_", " ")
	i, err := Find(noun, word, All(enum))
	return enum.Values().Get(i + 1).Number(), err
}

func enumPrefix(enum protoreflect.EnumDescriptor) string {
	return strings.TrimSuffix(strings.ToLower(string(enum.Values().Get(0).Name())), "unspecified")
}
