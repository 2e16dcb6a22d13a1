package remote

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/user"
	"path"
	"strings"
	"time"

	"github.com/colinmarc/hdfs/v2"
	"github.com/colinmarc/hdfs/v2/hadoopconf"
)

// cluster is an HDFS file system.
type cluster struct {
	client *hdfs.Client
	user   string
}

var clusters kept[[2]string, cluster]

func openCluster(ctx context.Context, host string) (service, error) {
	name := os.Getenv("HADOOP_USER_NAME")
	if before, after, found := strings.Cut(host, "@"); found {
		name, _, _ = strings.Cut(before, ":")
		host = after
	}
	return abandonable(ctx, func() (cluster, error) {
		return clusters.get([2]string{host, name}, func() (cluster, error) {
			conf, err := hadoopconf.LoadFromEnvironment()
			if err != nil {
				return cluster{}, fmt.Errorf("Hadoop's configuration is unreadable: %w", err)
			}
			options, err := clusterOptions(conf, host, name)
			if err != nil {
				return cluster{}, err
			}
			client, err := hdfs.NewClient(options)
			if err != nil {
				return cluster{}, because(nil, "no HDFS name node answers at %s (%v); check the address and that the server runs",
					strings.Join(options.Addresses, " or "), strings.TrimPrefix(err.Error(), "no available namenodes: "))
			}
			return cluster{client, options.User}, nil
		})
	})
}

// clusterOptions says how to reach a host, which may be a name service of the configuration, or
// empty for its default.
func clusterOptions(conf hadoopconf.HadoopConf, host, name string) (hdfs.ClientOptions, error) {
	options := hdfs.ClientOptionsFromConf(conf)
	if options.KerberosClient != nil {
		return options, errors.New("the cluster requires Kerberos, which is not supported; fetch the files with `hdfs dfs -get`")
	}
	if host != "" {
		if options.Addresses = conf.NamenodesForNameservice(host); len(options.Addresses) == 0 {
			if _, _, err := net.SplitHostPort(host); err != nil {
				host += ":8020"
			}
			options.Addresses = []string{host}
		}
	}
	if len(options.Addresses) == 0 {
		return options, errors.New("it names no server; write hdfs://HOST:PORT/PATH, or set HADOOP_CONF_DIR")
	}
	if me, err := user.Current(); err == nil {
		options.User = me.Username
	}
	options.User = cmp.Or(name, options.User, "scishell")
	options.NamenodeDialFunc, options.DatanodeDialFunc = dialer(firstByteLimit, answerLimit), dialer(stallLimit, stallLimit)
	options.NamenodeReadTimeout, options.NamenodeWriteTimeout = answerLimit, answerLimit
	options.DatanodeRecovery = true
	return options, nil
}

// abandonable returns when ctx is done even if f has not, since the client takes no context.
func abandonable[T any](ctx context.Context, f func() (T, error)) (none T, _ error) {
	if err := ctx.Err(); err != nil {
		return none, err
	}
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = f()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// ask is abandonable, and words the cluster's errors.
func ask[T any](ctx context.Context, c cluster, f func() (T, error)) (T, error) {
	result, err := abandonable(ctx, f)
	if errors.Is(err, fs.ErrPermission) {
		err = because(fs.ErrPermission, "the user %q has no permission; HADOOP_USER_NAME names another", c.user)
	} else if exception := hdfs.Error(nil); errors.As(err, &exception) {
		message, _, _ := strings.Cut(exception.Message(), "\n") // the rest is a stack trace
		err = because(err, "%s", message)
	}
	return result, err
}

func clusterInfo(file fs.FileInfo) Info {
	info := Info{Name: file.Name(), Folder: file.IsDir(), Size: file.Size(), Modified: file.ModTime()}
	if status, ok := file.Sys().(*hdfs.FileStatus); ok {
		// A file can only grow or be cut; one that is written anew has a new id.
		info.Version = fmt.Sprintf("%d-%d-%d", status.GetFileId(), info.Modified.UnixMilli(), info.Size)
	}
	return info
}

func (c cluster) stat(ctx context.Context, name string) (Info, error) {
	file, err := ask(ctx, c, func() (fs.FileInfo, error) { return c.client.Stat(path.Join("/", name)) })
	if err != nil {
		return Info{}, err
	}
	return clusterInfo(file), nil
}

func (c cluster) list(ctx context.Context, folder string) ([]Info, error) {
	files, err := ask(ctx, c, func() ([]fs.FileInfo, error) {
		dir, err := c.client.Open(path.Join("/", folder))
		if err != nil || !dir.Stat().IsDir() {
			return nil, err
		}
		return dir.Readdir(0)
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	infos := make([]Info, len(files))
	for i, file := range files {
		infos[i] = clusterInfo(file)
	}
	return infos, err
}

func (c cluster) read(ctx context.Context, name string, offset int64, version string) (io.ReadCloser, Info, error) {
	file, err := ask(ctx, c, func() (*hdfs.FileReader, error) { return c.client.Open(path.Join("/", name)) })
	if err != nil {
		return nil, Info{}, err
	}
	info := clusterInfo(file.Stat())
	switch {
	case info.Folder:
		return nil, info, errFolder
	case version != "" && version != info.Version:
		return nil, info, errChanged
	}
	// A goroutine feeds a pipe, so that a reader need not wait for a data node that hangs.
	content, feed := io.Pipe()
	stop := context.AfterFunc(ctx, func() { _ = feed.CloseWithError(ctx.Err()) })
	go func() {
		_, err := ask(context.WithoutCancel(ctx), c, func() (int64, error) {
			if _, err := file.Seek(offset, io.SeekStart); err != nil {
				return 0, err
			}
			return io.CopyBuffer(feed, io.LimitReader(file, info.Size-offset), make([]byte, min(1<<20, info.Size+1)))
		})
		stop()
		_, _ = file.Close(), feed.CloseWithError(err)
	}()
	return content, info, nil
}

// write renames a hidden file into place once the cluster has all of it.
func (c cluster) write(ctx context.Context, name string, content io.Reader, size int64) error {
	name = path.Join("/", name)
	part := path.Join(path.Dir(name), ".scishell-"+rand.Text()+".part")
	file, err := ask(ctx, c, func() (*hdfs.FileWriter, error) {
		if err := c.client.MkdirAll(path.Dir(name), 0o755); err != nil {
			return nil, err
		}
		return c.client.Create(part)
	})
	if err != nil {
		return err
	}
	// This waits for the copy to notice an interrupt, since the caller may then close content.
	_, err = ask(context.WithoutCancel(ctx), c, func() (any, error) {
		err := fill(ctx, file, content, size)
		if err == nil {
			err = c.client.Rename(part, name)
		}
		if err != nil {
			_, _ = file.Abandon(), c.client.Remove(part) // what is left is hidden
		}
		return nil, err
	})
	return err
}

// fill writes and closes a file.
func fill(ctx context.Context, file *hdfs.FileWriter, content io.Reader, size int64) error {
	for ; size > 0 && ctx.Err() == nil; size -= 1 << 20 {
		if _, err := io.CopyN(file, content, min(size, 1<<20)); err == io.EOF {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
	}
	for pause := 5 * time.Millisecond; ctx.Err() == nil; pause *= 2 {
		if err := file.Close(); !hdfs.IsErrReplicating(err) || pause > answerLimit {
			return err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (c cluster) remove(ctx context.Context, name string) error {
	_, err := ask(ctx, c, func() (any, error) { return nil, c.client.Remove(path.Join("/", name)) })
	return err
}
