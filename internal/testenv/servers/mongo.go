package servers

import (
	"context"
	"net"
	"os/exec"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/scishell/scishell/internal/testenv"
)

// Mongo starts MongoDB with authentication on. It returns its address, and a client with every right.
func Mongo(t testing.TB) (address string, admin *mongo.Client) {
	t.Helper()
	address = FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	server := start(t, "MongoDB", exec.Command(testenv.Tool(t, "mongod"), "--auth", "--bind_ip", loopback, "--port", port, "--nounixsocket",
		"--dbpath", t.TempDir(), "--wiredTigerCacheSizeGB", "0.25", "--setParameter", "diagnosticDataCollectionEnabled=false"))
	server.await(t, listening(address))
	connect := func(uri string) *mongo.Client {
		client, err := mongo.Connect(options.Client().ApplyURI(uri))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = client.Disconnect(context.Background()) })
		return client
	}
	// A new server lets its first user be made without a login.
	first := bson.D{{Key: "createUser", Value: "root"}, {Key: "pwd", Value: "root"}, {Key: "roles", Value: bson.A{"root"}}}
	if err := connect("mongodb://"+address).Database("admin").RunCommand(t.Context(), first).Err(); err != nil {
		t.Fatal(err)
	}
	return address, connect("mongodb://root:root@" + address)
}
