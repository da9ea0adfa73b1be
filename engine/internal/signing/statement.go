package signing

import (
	"fmt"
	"slices"

	intoto "github.com/in-toto/attestation/go/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
)

// Subject is what provgate's statements are about.
type Subject struct {
	Artifact attest.Artifact
	// Repositories may be empty. The first one is part of an image's name.
	Repositories []string
	Annotations  map[string]string
}

// Repository is the one that signed names hold, or empty.
func (s Subject) Repository() string {
	if len(s.Repositories) == 0 {
		return ""
	}
	return s.Repositories[0]
}

func (s Subject) descriptor() *intoto.ResourceDescriptor {
	descriptor := &intoto.ResourceDescriptor{
		Name:   asUTF8(s.Artifact.SubjectName(s.Repository())),
		Digest: map[string]string{s.Artifact.Digest.Algorithm: s.Artifact.Digest.Hex},
	}
	if len(s.Annotations) > 0 {
		descriptor.Annotations = &structpb.Struct{Fields: map[string]*structpb.Value{}}
	}
	for key, value := range s.Annotations {
		descriptor.Annotations.Fields[asUTF8(key)] = structpb.NewStringValue(asUTF8(value))
	}
	return descriptor
}

// asUTF8 puts U+FFFD for each stray byte, since protobuf refuses them.
func asUTF8(text string) string { return string([]rune(text)) }

// Statement writes a Statement v1 around a predicate, which must be JSON. The predicate stays byte for byte as it is:
// as a protobuf Struct, its numbers would be rounded.
func (s Subject) Statement(predicateType string, predicate []byte) ([]byte, error) {
	statement := &intoto.Statement{
		Type:          intoto.StatementTypeUri,
		Subject:       []*intoto.ResourceDescriptor{s.descriptor()},
		PredicateType: asUTF8(predicateType),
		Predicate:     &structpb.Struct{},
	}
	if err := statement.Validate(); err != nil {
		return nil, fmt.Errorf("the statement would not be valid: %w", err)
	}
	spaced, err := protojson.Marshal(statement)
	if err != nil {
		return nil, err
	}
	// protojson varies its spacing on purpose, and ids are made from these bytes.
	head := jsonx.Value(spaced)
	if err := head.Compact(); err != nil {
		return nil, err
	}
	const emptyPredicateAndEnd = "{}}"
	return slices.Concat(head[:len(head)-len(emptyPredicateAndEnd)], predicate, []byte("}")), nil
}
