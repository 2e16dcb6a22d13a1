package remote

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"github.com/minio/minio-go/v7"
)

type s3Server struct {
	client *minio.Client
	signed bool
}

// bucket is a bucket of S3. Its folders are the beginnings that keys share, up to a slash.
type bucket struct {
	s3Server
	name string
}

var s3Servers kept[s3Config, s3Server]

func openBucket(name string) (service, error) {
	if name == "" || strings.ContainsAny(name, ":@") {
		return nil, errors.New("write it as s3://BUCKET/KEY; the server comes from AWS_ENDPOINT_URL, and the key from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	config := s3FromEnvironment()
	server, err := s3Servers.get(config, func() (s s3Server, err error) {
		address, region, err := config.server()
		if err != nil {
			return s, err
		}
		options := &minio.Options{Secure: address.Scheme == "https", Region: region, Transport: givingUp{}, MaxRetries: 5}
		if options.Creds, s.signed, err = config.credentials(); err == nil {
			s.client, err = minio.New(address.Host, options)
		}
		return s, err
	})
	return bucket{server, name}, err
}

// givingUp ends a call at the first sign that nobody answers. The client would go on trying, as
// is right when the server is only busy.
type givingUp struct{}

type giveUpKey struct{}

func (givingUp) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := transport().RoundTrip(request)
	if giveUp, ok := request.Context().Value(giveUpKey{}).(context.CancelCauseFunc); ok && unreachable(err) {
		giveUp(err)
	}
	return response, err
}

// begin returns the context of one call, and what ends it and words its error.
func (b bucket) begin(ctx context.Context) (context.Context, func(error) error) {
	ctx, giveUp := context.WithCancelCause(ctx)
	return context.WithValue(ctx, giveUpKey{}, giveUp), func(err error) error {
		defer giveUp(nil)
		if cause := context.Cause(ctx); err != nil && cause != nil {
			return cause
		}
		return b.word(err)
	}
}

func (b bucket) word(err error) error {
	answer, _ := errors.AsType[minio.ErrorResponse](err)
	switch refused := answer.StatusCode == http.StatusForbidden || answer.StatusCode == http.StatusUnauthorized; {
	case answer.Code == minio.NoSuchBucket:
		return because(nil, "%s has no bucket %q", b.client.EndpointURL().Host, b.name)
	case answer.StatusCode == http.StatusNotFound:
		return fs.ErrNotExist
	case answer.StatusCode == http.StatusPreconditionFailed:
		return errChanged
	case refused && !b.signed:
		return because(fs.ErrPermission, "it is not public, and there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "+
			"or AWS_PROFILE, or %s=on for the role of this cloud machine", roleVariable)
	case refused:
		return because(fs.ErrPermission, "%s refuses the credentials (%s); check the access key, its secret and its rights", b.client.EndpointURL().Host, answer.Code)
	}
	return err
}

func objectInfo(object minio.ObjectInfo) Info {
	return Info{
		Name: path.Base(object.Key), Folder: strings.HasSuffix(object.Key, "/"),
		Size: object.Size, Modified: object.LastModified, Version: object.ETag,
	}
}

func (b bucket) stat(ctx context.Context, key string) (Info, error) {
	object, err := minio.ObjectInfo{}, fs.ErrNotExist
	if key != "" && !strings.HasSuffix(key, "/") {
		call, end := b.begin(ctx)
		object, err = b.client.StatObject(call, b.name, key, minio.StatObjectOptions{})
		err = end(err)
	}
	missing := errors.Is(err, fs.ErrNotExist)
	if !missing && (err != nil || object.Size > 0) { // some servers answer for a folder as for an empty file
		return objectInfo(object), err
	}
	within, listErr := b.entries(ctx, key, 1)
	switch {
	case listErr == nil && (len(within) > 0 || key == ""):
		return Info{Folder: true}, nil
	case listErr != nil && missing && !errors.Is(listErr, fs.ErrPermission):
		return Info{}, listErr
	}
	return objectInfo(object), err
}

func (b bucket) list(ctx context.Context, folder string) ([]Info, error) {
	return b.entries(ctx, folder, 0)
}

// entries lists a folder, up to a limit unless that is 0.
func (b bucket) entries(ctx context.Context, folder string, limit int) (infos []Info, err error) {
	if folder != "" {
		folder = strings.TrimSuffix(folder, "/") + "/"
	}
	call, end := b.begin(ctx)
	for object := range b.client.ListObjectsIter(call, b.name, minio.ListObjectsOptions{Prefix: folder, MaxKeys: 2 * limit}) {
		if object.Err != nil {
			return nil, end(object.Err)
		}
		if strings.Trim(strings.TrimPrefix(object.Key, folder), "/") == "" {
			continue // the marker of the folder itself
		}
		if infos = append(infos, objectInfo(object)); len(infos) == limit {
			break
		}
	}
	return infos, end(call.Err()) // a listing that is cancelled just stops
}

func (b bucket) read(ctx context.Context, key string, offset int64, version string) (io.ReadCloser, Info, error) {
	if key == "" || strings.HasSuffix(key, "/") {
		return nil, Info{}, errFolder
	}
	var options minio.GetObjectOptions
	if offset > 0 {
		options.Set("Range", byteRange(offset))
	}
	if version != "" {
		options.Set("If-Match", `"`+version+`"`)
	}
	ctx, end := b.begin(ctx)
	body, object, _, err := minio.Core{Client: b.client}.GetObject(ctx, b.name, key, options)
	if err != nil {
		return nil, Info{}, end(err)
	}
	return closing{body, func() error { return end(body.Close()) }}, objectInfo(object), nil
}

type closing struct {
	io.Reader
	close func() error
}

func (c closing) Close() error { return c.close() }

func (b bucket) write(ctx context.Context, key string, content io.Reader, size int64) error {
	ctx, end := b.begin(ctx)
	_, err := b.client.PutObject(ctx, b.name, key, content, size, minio.PutObjectOptions{})
	return end(err)
}

func (b bucket) remove(ctx context.Context, key string) error {
	ctx, end := b.begin(ctx)
	return end(b.client.RemoveObject(ctx, b.name, key, minio.RemoveObjectOptions{}))
}
