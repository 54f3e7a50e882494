package sets

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/feature/s3/transfermanager"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	"gocloud.dev/blob"
	_ "gocloud.dev/blob/s3blob" // s3://
)

// abortTime is how long the parts of an interrupted multipart upload may take to be dropped.
const abortTime = 5 * time.Second

// s3Store is the backend of an s3:// bucket.
type s3Store struct {
	objects      *blob.Bucket
	client       *s3.Client
	uploader     *transfermanager.Client
	name, prefix string
}

// openS3 turns off the SDK's checksums, since set files have their own, unless the store is Amazon's
// or the operator has chosen. Several other stores refuse the trailers that carry them.
func openS3(ctx context.Context, address *url.URL) (*blob.Bucket, backend, error) {
	settings := address.Query()
	if !settings.Has("response_checksum_validation") {
		settings.Set("response_checksum_validation", "when_required")
	}
	objects, err := openObjects(ctx, *address, settings)
	if err != nil {
		return nil, nil, err
	}
	s := &s3Store{objects: objects, name: address.Host, prefix: settings.Get("prefix")}
	if !objects.As(&s.client) {
		return nil, nil, errors.Join(errors.New("the bucket's driver has no S3 client"), objects.Close())
	}
	client := s.client.Options()
	chosen := settings.Has("request_checksum_calculation") || os.Getenv("AWS_REQUEST_CHECKSUM_CALCULATION") != ""
	if !chosen && (settings.Has("endpoint") || client.BaseEndpoint != nil) {
		client.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
	}
	s.uploader = transfermanager.New(s.client, func(options *transfermanager.Options) {
		options.RequestChecksumCalculation, options.FailTimeout = client.RequestChecksumCalculation, abortTime
	})
	return objects, s, nil
}

// write replaces the driver's uploader, which would send its abort under the context that has ended.
func (s *s3Store) write(ctx context.Context, key string, fill func(io.Writer) error) error {
	return writeObject(ctx, s.objects, key, func(as func(any) bool) {
		var uploader *transfermanager.Client
		if as(&uploader) {
			*uploader = *s.uploader
		}
	}, fill)
}

// lacks believes only the store's own word. A gateway's 404, like any answer to HEAD, has no code.
func (s *s3Store) lacks(ctx context.Context, key string) bool {
	reader, err := s.objects.NewRangeReader(ctx, key, 0, 1, nil)
	if err == nil {
		_ = reader.Close()
	}
	answer, ok := errors.AsType[smithy.APIError](err)
	return ok && answer.ErrorCode() == "NoSuchKey"
}

// tidy aborts multipart uploads. A store that will not list them has to expire them itself.
func (s *s3Store) tidy(ctx context.Context, prefix string) (failures error) {
	listed, err := s.client.ListMultipartUploads(ctx, &s3.ListMultipartUploadsInput{Bucket: &s.name, Prefix: new(s.prefix + prefix)})
	if err != nil {
		return nil //nolint:nilerr // a bucket that is away fails the listing of objects too
	}
	for _, upload := range listed.Uploads {
		_, err := s.client.AbortMultipartUpload(ctx, &s3.AbortMultipartUploadInput{Bucket: &s.name, Key: upload.Key, UploadId: upload.UploadId})
		failures = errors.Join(failures, err)
	}
	return failures
}

// refusal returns the status with which an S3 store turned a request down, if it would do so again.
func refusal(err error) (status int, refused bool) {
	response, ok := errors.AsType[*awshttp.ResponseError](err)
	if !ok || retry.IsErrorRetryables(retry.DefaultRetryables).IsErrorRetryable(response).Bool() {
		return 0, false
	}
	status = response.HTTPStatusCode()
	passing := []int{http.StatusNotFound, http.StatusRequestTimeout, http.StatusConflict, http.StatusTooManyRequests}
	return status, status == http.StatusNotImplemented || status/100 == 4 && !slices.Contains(passing, status)
}
