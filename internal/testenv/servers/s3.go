package servers

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/scishell/scishell/internal/testenv"
)

// S3 starts SeaweedFS with one empty bucket that needs a key. It returns the bucket's URL, and the
// variables with which a process reaches it.
func S3(t testing.TB) (url string, variables []string) {
	t.Helper()
	const bucket, keyID, key = "test-bucket", "test-key", "test-secret-of-s3"
	weed, dir, ports := testenv.Tool(t, "weed"), t.TempDir(), freePorts(t, 8)
	identities := fmt.Sprintf(`{"identities": [{"name": "test", "credentials": [{"accessKey": %q, "secretKey": %q}],
		"actions": ["Admin", "Read", "Write", "List"]}]}`, keyID, key)
	if err := os.WriteFile(filepath.Join(dir, "s3.json"), []byte(identities), 0o600); err != nil {
		t.Fatal(err)
	}
	arguments := []string{
		"server", "-dir=" + dir, "-ip=" + loopback, "-ip.bind=" + loopback, "-master.telemetry=false", "-master.peers=none",
		"-master.volumeSizeLimitMB=256", "-volume.max=100", "-volume.minFreeSpace=0", "-filer.localSocket=filer.sock",
		"-s3", "-s3.ip.bind=" + loopback, "-s3.config=" + filepath.Join(dir, "s3.json"), "-s3.localSocket=s3.sock", "-s3.port.iceberg=0",
	}
	for i, part := range []string{"s3", "master", "volume", "filer"} {
		arguments = append(arguments, "-"+part+".port="+ports[2*i], "-"+part+".port.grpc="+ports[2*i+1])
	}
	server, address := start(t, "SeaweedFS", exec.Command(weed, arguments...)), loopback+":"+ports[0]
	client, err := minio.New(address, &minio.Options{Creds: credentials.NewStaticV4(keyID, key, ""), MaxRetries: 1})
	if err != nil {
		t.Fatal(err)
	}
	server.await(t, func() error { return client.MakeBucket(t.Context(), bucket, minio.MakeBucketOptions{}) })
	server.await(t, func() error {
		if _, err := client.PutObject(t.Context(), bucket, "probe", strings.NewReader("x"), 1, minio.PutObjectOptions{}); err != nil {
			return err
		}
		return client.RemoveObject(t.Context(), bucket, "probe", minio.RemoveObjectOptions{})
	})
	return "s3://" + bucket, []string{
		"AWS_ENDPOINT_URL_S3=http://" + address, "AWS_ACCESS_KEY_ID=" + keyID, "AWS_SECRET_ACCESS_KEY=" + key,
		"AWS_SESSION_TOKEN=", "AWS_PROFILE=", "AWS_CONFIG_FILE=" + os.DevNull, "AWS_SHARED_CREDENTIALS_FILE=" + os.DevNull,
	}
}
