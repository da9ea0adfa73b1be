package oci

import (
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
)

type rawBytes struct {
	RawBytes []byte `json:"rawBytes"`
}

type signedTimestamp struct {
	SignedTimestamp []byte `json:"signedTimestamp"`
}

// material is a v0.1 bundle's verificationMaterial.
type material struct {
	Chain struct {
		Certificates []rawBytes `json:"certificates"`
	} `json:"x509CertificateChain"`
	Entries    []logEntry `json:"tlogEntries,omitempty"`
	Timestamps struct {
		RFC3161 []signedTimestamp `json:"rfc3161Timestamps"`
	} `json:"timestampVerificationData,omitzero"`
}

// materialOf leaves out what it cannot read, and verification then says what is missing.
func materialOf(annotations map[string]string) (m material) {
	var leaf rawBytes
	if block, _ := pem.Decode([]byte(annotations[annotationCertificate])); block != nil {
		leaf.RawBytes = block.Bytes
	}
	m.Chain.Certificates = []rawBytes{leaf}
	if entry, err := logEntryOf(annotations[annotationLogEntry]); err == nil {
		m.Entries = []logEntry{entry}
	}
	var stamp struct{ SignedRFC3161Timestamp []byte }
	if json.Unmarshal([]byte(annotations[annotationTimestamp]), &stamp) == nil {
		m.Timestamps.RFC3161 = []signedTimestamp{{SignedTimestamp: stamp.SignedRFC3161Timestamp}}
	}
	return m
}

type logEntry struct {
	Index int64 `json:"logIndex,string"`
	Log   struct {
		KeyID []byte `json:"keyId"`
	} `json:"logId"`
	KindVersion struct {
		Kind    string `json:"kind"`
		Version string `json:"version"`
	} `json:"kindVersion"`
	Time    int64 `json:"integratedTime,string"`
	Promise struct {
		Signature []byte `json:"signedEntryTimestamp"`
	} `json:"inclusionPromise"`
	Body []byte `json:"canonicalizedBody"`
}

func logEntryOf(annotation string) (entry logEntry, err error) {
	var legacy struct {
		SignedEntryTimestamp []byte
		Payload              struct {
			Body  []byte `json:"body"`
			Time  int64  `json:"integratedTime"`
			Index int64  `json:"logIndex"`
			LogID string `json:"logID"`
		}
	}
	if err := json.Unmarshal([]byte(annotation), &legacy); err != nil {
		return entry, err
	}
	var body struct {
		Kind    string `json:"kind"`
		Version string `json:"apiVersion"`
	}
	if err := json.Unmarshal(legacy.Payload.Body, &body); err != nil {
		return entry, err
	}
	entry = logEntry{Index: legacy.Payload.Index, Time: legacy.Payload.Time, Body: legacy.Payload.Body}
	entry.KindVersion.Kind = body.Kind
	entry.KindVersion.Version = body.Version
	entry.Promise.Signature = legacy.SignedEntryTimestamp
	entry.Log.KeyID, err = hex.DecodeString(legacy.Payload.LogID)
	return entry, err
}
