package sets

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"gocloud.dev/blob"
	_ "gocloud.dev/blob/fileblob" // file://

	"github.com/tailopt/tailopt/server/internal/setfile"
)

// backend is what must be known of one kind of bucket beyond the portable API, which has the same
// error for an object that is gone and for a bucket that is away.
type backend interface {
	// write stores an object, durably or not at all. Fill gives it its content.
	write(ctx context.Context, key string, fill func(io.Writer) error) error
	// lacks reports whether the bucket is surely there, and surely without an object.
	lacks(ctx context.Context, key string) bool
	// tidy removes what killed writers left of the objects with a prefix, apart from objects.
	tidy(ctx context.Context, prefix string) error
}

func openBackend(ctx context.Context, location string) (*blob.Bucket, backend, error) {
	address, err := url.Parse(location)
	if err != nil || address.User != nil || (address.Scheme != "s3" && address.Scheme != "file") {
		return nil, nil, errors.New("the bucket URL must be s3://BUCKET or file:///FOLDER, without credentials")
	}
	if address.Scheme == "s3" {
		return openS3(ctx, address)
	}
	return openDirectory(ctx, address)
}

// openObjects opens the bucket at an address, with other settings than its own.
func openObjects(ctx context.Context, address url.URL, settings url.Values) (*blob.Bucket, error) {
	address.RawQuery = settings.Encode()
	objects, err := blob.OpenBucket(ctx, address.String())
	if err != nil {
		// A secret that was put in the URL by mistake must stay out of the log.
		return nil, fmt.Errorf("opening the bucket: %s", strings.ReplaceAll(err.Error(), address.RawQuery, "…"))
	}
	return objects, nil
}

// writeObject makes an object unless fill fails. Prepare is given the driver's own writer.
func writeObject(ctx context.Context, objects *blob.Bucket, key string, prepare func(as func(any) bool), fill func(io.Writer) error) error {
	ctx, abort := context.WithTimeout(ctx, transferTime)
	defer abort()
	object, err := objects.NewWriter(ctx, key, &blob.WriterOptions{
		ContentType: "application/octet-stream",
		BeforeWrite: func(as func(any) bool) error { prepare(as); return nil },
	})
	if err != nil {
		return err
	}
	if err := fill(object); err != nil {
		abort()
		_ = object.Close()
		return err
	}
	return object.Close()
}

// directory is the backend of a file:// bucket.
type directory struct {
	objects      *blob.Bucket
	path, prefix string
	// first is the folder as it was when the server started.
	first fs.FileInfo
}

func openDirectory(ctx context.Context, address *url.URL) (*blob.Bucket, backend, error) {
	// Objects are renamed into place within the folder, and have no attribute files.
	settings := address.Query()
	settings.Set("no_tmp_dir", "true")
	settings.Set("metadata", "skip")
	objects, err := openObjects(ctx, *address, settings)
	if err != nil {
		return nil, nil, err
	}
	d := &directory{objects: objects, path: address.Path, prefix: settings.Get("prefix")}
	if address.Host == "." {
		d.path = "." + d.path
	}
	if d.first, err = os.Stat(d.path); err != nil {
		return nil, nil, errors.Join(err, objects.Close())
	}
	return objects, d, nil
}

// visit calls f with the folder, if that is there. An empty folder in its place is a mount point
// without its file system.
func (d *directory) visit(f func(*os.Root) error) error {
	root, err := os.OpenRoot(d.path)
	if err != nil {
		return fmt.Errorf("the bucket's folder is away: %v", err) //nolint:errorlint // it must not pass for a missing object
	}
	defer root.Close()
	folder, err := root.Open(".")
	if err != nil {
		return err
	}
	defer folder.Close()
	if now, err := folder.Stat(); err != nil || !os.SameFile(now, d.first) {
		if _, err := folder.Readdirnames(1); err != nil {
			return fmt.Errorf("the bucket's folder is away: %s is another one, and is empty", d.path)
		}
	}
	return f(root)
}

// write syncs, which the driver never does. The driver would also make a folder that is away anew,
// and the object would be lost when the true one came back.
func (d *directory) write(ctx context.Context, key string, fill func(io.Writer) error) error {
	return d.visit(func(root *os.Root) error {
		var file *os.File
		err := writeObject(ctx, d.objects, key, func(as func(any) bool) { as(&file) }, func(object io.Writer) error {
			if err := fill(object); err != nil {
				return err
			}
			return file.Sync()
		})
		if err != nil {
			return err
		}
		if _, err := root.Stat(d.prefix + key); err != nil {
			return err
		}
		return setfile.SyncDir(filepath.Dir(file.Name()))
	})
}

func (d *directory) lacks(_ context.Context, key string) bool {
	return errors.Is(d.visit(func(root *os.Root) error {
		_, err := root.Stat(d.prefix + key)
		return err
	}), fs.ErrNotExist)
}

// tidy has only to say whether the folder is there: unfinished files are listed as objects, and a
// folder that is away as having none.
func (d *directory) tidy(context.Context, string) error {
	return d.visit(func(*os.Root) error { return nil })
}
