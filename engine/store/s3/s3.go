// Package s3 stores objects in an S3 bucket, which any number of replicas may share.
package s3

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/instance"
)

const (
	callTimeout     = time.Minute
	idleConnections = 64
	largestPage     = 1000
)

// Config names a bucket. Credentials are the role's, else the static keys, else the SDK's chain.
type Config struct {
	Name, Region, Bucket         string
	AccessKeyID, SecretAccessKey string
	RoleARN, RoleSessionName     string
	// Endpoint is the URL of a server other than AWS. It must honour If-None-Match on writes.
	Endpoint  string
	PathStyle bool
	// Prefix is a folder in the bucket.
	Prefix string
}

type bucket struct {
	client               *s3.Client
	name, bucket, prefix string
}

// Open returns the store "s3:<name>". It makes no request.
func Open(ctx context.Context, c Config) (store.Store, error) {
	if c.Bucket == "" {
		return nil, errors.New("bucket-name is required")
	}
	if (c.AccessKeyID == "") != (c.SecretAccessKey == "") {
		return nil, errors.New("give both access-key-id and secret-access-key, or neither")
	}
	transport := awshttp.NewBuildableClient().WithTimeout(callTimeout).
		WithTransportOptions(func(t *http.Transport) { t.MaxIdleConnsPerHost = idleConnections })
	base, err := config.LoadDefaultConfig(ctx, config.WithRegion(c.Region), config.WithHTTPClient(transport))
	if err != nil {
		return nil, err
	}
	if base.Region == "" && c.Endpoint == "" {
		return nil, errors.New("region is required")
	}
	base.Region = cmp.Or(base.Region, "us-east-1")
	if c.AccessKeyID != "" {
		base.Credentials = credentials.NewStaticCredentialsProvider(c.AccessKeyID, c.SecretAccessKey, "")
	}
	if c.RoleARN != "" {
		base.Credentials = aws.NewCredentialsCache(stscreds.NewAssumeRoleProvider(sts.NewFromConfig(base), c.RoleARN,
			func(o *stscreds.AssumeRoleOptions) { o.RoleSessionName = cmp.Or(c.RoleSessionName, "provgate") }))
	}
	client := s3.NewFromConfig(base, func(o *s3.Options) {
		o.UsePathStyle = c.PathStyle
		o.DisableLogOutputChecksumValidationSkipped = true
		// S3 asks the loser of two simultaneous conditional writes to try again.
		o.Retryer = retry.AddWithErrorCodes(o.Retryer, "ConditionalRequestConflict")
		if c.Endpoint != "" {
			o.BaseEndpoint = &c.Endpoint
			suitOtherServers(o)
		}
	})
	return bucket{client, instance.S3.Named(c.Name), c.Bucket, strings.TrimLeft(strings.Trim(c.Prefix, "/")+"/", "/")}, nil
}

// suitOtherServers leaves out what AWS added lately, and some servers refuse. Every object has a digest of its own.
func suitOtherServers(o *s3.Options) {
	o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
	o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
	o.HTTPSignerV4 = encodingUnsigned{HTTPSignerV4: o.HTTPSignerV4}
}

// encodingUnsigned keeps Accept-Encoding out of the signature, since Google's front end changes that header.
type encodingUnsigned struct{ s3.HTTPSignerV4 }

func (s encodingUnsigned) SignHTTP(
	ctx context.Context,
	identity aws.Credentials,
	req *http.Request,
	payloadHash, service, region string,
	at time.Time,
	options ...func(*v4.SignerOptions),
) error {
	req.Header.Del("Accept-Encoding")
	defer req.Header.Set("Accept-Encoding", "identity")
	return s.HTTPSignerV4.SignHTTP(ctx, identity, req, payloadHash, service, region, at, options...)
}

func (b bucket) Name() string { return b.name }

func (b bucket) Put(ctx context.Context, key string, data []byte) error {
	_, err := b.client.PutObject(ctx, &s3.PutObjectInput{
		Bucket: &b.bucket, Key: aws.String(b.prefix + key), Body: bytes.NewReader(data), IfNoneMatch: aws.String("*"),
	})
	var response *awshttp.ResponseError
	if errors.As(err, &response) && response.HTTPStatusCode() == http.StatusPreconditionFailed {
		return store.ErrExists
	}
	return err
}

func (b bucket) Get(ctx context.Context, key string) ([]byte, error) {
	out, err := b.client.GetObject(ctx, &s3.GetObjectInput{Bucket: &b.bucket, Key: aws.String(b.prefix + key)})
	if missing := new(*types.NoSuchKey); errors.As(err, missing) {
		return nil, store.ErrNotFound
	} else if err != nil {
		return nil, err
	}
	defer out.Body.Close()
	return io.ReadAll(out.Body)
}

func (b bucket) List(ctx context.Context, folder string, page store.Page) ([]string, error) {
	folder = b.prefix + folder
	input := &s3.ListObjectsV2Input{
		Bucket:    &b.bucket,
		Prefix:    aws.String(folder + page.Prefix),
		Delimiter: aws.String("/"),
	}
	if page.After != "" {
		input.StartAfter = aws.String(folder + page.After)
	}
	if page.Limit > 0 {
		// One more, since a listing that starts after a folder may begin with that folder.
		input.MaxKeys = aws.Int32(int32(min(page.Limit+1, largestPage)))
	}
	var names []string
	keep := func(key *string) {
		if name := strings.TrimPrefix(aws.ToString(key), folder); name > page.After && name[0] != '.' {
			names = append(names, name)
		}
	}
	for pages := s3.NewListObjectsV2Paginator(b.client, input); pages.HasMorePages() && (page.Limit <= 0 || len(names) < page.Limit); {
		out, err := pages.NextPage(ctx)
		if err != nil {
			return nil, err
		}
		if aws.ToBool(out.IsTruncated) && aws.ToString(out.NextContinuationToken) == "" {
			return nil, errors.New("the server cut a listing short and gave no way to continue it")
		}
		for _, object := range out.Contents {
			keep(object.Key)
		}
		for _, prefix := range out.CommonPrefixes {
			keep(prefix.Prefix)
		}
	}
	slices.Sort(names)
	if names = slices.Compact(names); page.Limit > 0 {
		names = names[:min(page.Limit, len(names))]
	}
	return names, nil
}
