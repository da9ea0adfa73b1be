// Package kms signs with an ECDSA key held in AWS KMS.
package kms

import (
	"context"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/service/kms"
	"github.com/aws/aws-sdk-go-v2/service/kms/types"

	"github.com/provgate/provgate/engine/signer"
)

// callTimeout covers a call with its retries. The SDK has none of its own.
const callTimeout = 20 * time.Second

type key struct {
	client    *kms.Client
	id        string
	algorithm types.SigningAlgorithmSpec
	public    signer.PublicKey
}

// New looks the key up by id, alias or ARN. An ARN's region wins over the configuration's.
func New(ctx context.Context, config aws.Config, keyID string) (signer.Signer, error) {
	if parsed, err := arn.Parse(keyID); err == nil {
		config.Region = parsed.Region
	}
	client := kms.NewFromConfig(config)
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	out, err := client.GetPublicKey(ctx, &kms.GetPublicKeyInput{KeyId: &keyID})
	if err != nil {
		return nil, fmt.Errorf("KMS key %s: %w", keyID, err)
	}
	algorithm, ok := map[types.KeySpec]types.SigningAlgorithmSpec{
		types.KeySpecEccNistP256: types.SigningAlgorithmSpecEcdsaSha256,
		types.KeySpecEccNistP384: types.SigningAlgorithmSpecEcdsaSha384,
	}[out.KeySpec]
	if !ok || out.KeyUsage != types.KeyUsageTypeSignVerify {
		return nil, fmt.Errorf("KMS key %s is %s for %s; use ECC_NIST_P256 or ECC_NIST_P384 for SIGN_VERIFY", keyID, out.KeySpec, out.KeyUsage)
	}
	parsed, err := x509.ParsePKIXPublicKey(out.PublicKey)
	if err != nil {
		return nil, fmt.Errorf("KMS key %s: %w", keyID, err)
	}
	public, err := signer.NewPublicKey(parsed)
	// Signing by the returned ARN keeps the key and its public half together if an alias moves.
	return key{client, aws.ToString(out.KeyId), algorithm, public}, err
}

func (k key) Public() signer.PublicKey { return k.public }

// Sign sends a digest, since KMS takes messages of at most 4 KiB.
func (k key) Sign(ctx context.Context, message []byte) ([]byte, error) {
	hash := k.public.Hash().New()
	hash.Write(message)
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	out, err := k.client.Sign(ctx, &kms.SignInput{
		KeyId: &k.id, Message: hash.Sum(nil), MessageType: types.MessageTypeDigest, SigningAlgorithm: k.algorithm,
	})
	if err != nil {
		return nil, fmt.Errorf("KMS key %s: %w", k.id, err)
	}
	return out.Signature, nil
}
