package database

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/auth"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/topology"

	"github.com/scishell/scishell/engine/table/document"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/settings"
)

const (
	connectLimit = 5 * time.Second
	insertBatch  = 1000
)

type mongoDB struct {
	settings settings.Database
	client   *mongo.Client
}

// uri returns the connection string that the settings come to.
func (m *mongoDB) uri() string {
	host := m.settings.URI
	if strings.Contains(host, "://") {
		return host
	}
	if _, _, err := net.SplitHostPort(host); err != nil {
		host = net.JoinHostPort(strings.Trim(host, "[]"), strconv.Itoa(m.settings.Port))
	}
	return "mongodb://" + host
}

// address returns the servers, as a URL without user or options, and the name of the database.
func (m *mongoDB) address() (servers, database string) {
	scheme, rest, _ := strings.Cut(m.uri(), "://")
	rest, _, _ = strings.Cut(rest[strings.LastIndexByte(rest, '@')+1:], "?")
	hosts, named, _ := strings.Cut(rest, "/")
	return scheme + "://" + hosts, cmp.Or(m.settings.Name, named, settings.DefaultDatabase)
}

func (m *mongoDB) location(collection string) string {
	servers, database := m.address()
	return servers + "/" + database + "/" + collection
}

func (m *mongoDB) options() (*options.ClientOptions, error) {
	o := options.Client().SetAppName("scishell").SetServerSelectionTimeout(connectLimit).SetConnectTimeout(connectLimit).ApplyURI(m.uri())
	if err := o.Validate(); err != nil && strings.Contains(m.uri(), "@") && !strings.Contains(err.Error(), "lookup ") {
		// The driver's message may quote part of the password.
		return nil, errors.New("mongo-uri is no valid connection string; check its options, and write any @ : / ? # or % of a password as %40 %3A %2F %3F %23 or %25")
	} else if err != nil {
		return nil, fmt.Errorf("mongo-uri: %w; give a host name, or a connection string such as mongodb://host:27017/database", err)
	}
	if s := m.settings; s.UseAuth {
		o.SetAuth(options.Credential{Username: s.Username, Password: s.Password, AuthSource: s.AuthDB, PasswordSet: true})
	}
	if o.Auth != nil {
		secret.Learn("password", o.Auth.Password)
	}
	return o, nil
}

func (m *mongoDB) database() (*mongo.Database, error) {
	if m.client == nil {
		o, err := m.options()
		if err != nil {
			return nil, err
		}
		if m.client, err = mongo.Connect(o); err != nil {
			return nil, fmt.Errorf("mongo-uri: %s", secret.Scrub(err.Error()))
		}
	}
	_, name := m.address()
	return m.client.Database(name), nil
}

func (m *mongoDB) close() {
	if m.client != nil {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_ = m.client.Disconnect(ctx) // all work has been acknowledged
	}
}

// explain words a failure of the driver.
func (m *mongoDB) explain(ctx context.Context, collection string, err error) error {
	if err == nil || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), err)
	}
	const unauthorized = 13
	servers, _ := m.address()
	o, _ := m.options() // they have served to connect
	refusal, refused := errors.AsType[mongo.ServerError](err)
	if nobody, ok := errors.AsType[topology.ServerSelectionError](err); ok {
		cause := "no primary has answered in time"
		for _, server := range nobody.Desc.Servers {
			if op, ok := errors.AsType[*net.OpError](server.LastError); ok {
				cause = op.Err.Error()
			} else if server.LastError != nil {
				cause = server.LastError.Error()
			}
		}
		return fmt.Errorf("no MongoDB answers at %s (%s); check mongo-uri and mongo-port, and that the server runs", servers, secret.Scrub(cause))
	}
	_, denied := errors.AsType[*auth.Error](err)
	switch {
	case denied && o.Auth != nil:
		return fmt.Errorf("%s refuses the user %q of the database %q; check mongo-username, mongo-password and mongo-authdb, or the connection string",
			servers, o.Auth.Username, o.Auth.AuthSource)
	case refused && refusal.HasErrorCode(unauthorized) && o.Auth == nil:
		return fmt.Errorf("%s requires a login; set mongo-useauth to on, with mongo-username and mongo-password", servers)
	case refused && refusal.HasErrorCode(unauthorized):
		return fmt.Errorf("the user %q lacks the right to do this with %s; check mongo-dbname, or ask for the right", o.Auth.Username, m.location(collection))
	}
	return fmt.Errorf("%s: %s", m.location(collection), secret.Scrub(err.Error()))
}

func (m *mongoDB) collections(ctx context.Context) ([]string, error) {
	db, err := m.database()
	if err != nil {
		return nil, err
	}
	names, err := db.ListCollectionNames(ctx, bson.D{}, options.ListCollections().SetAuthorizedCollections(true))
	return names, m.explain(ctx, "", err)
}

func (m *mongoDB) find(ctx context.Context, collection string, q query, visit func(document.Object) error) error {
	db, err := m.database()
	if err != nil {
		return err
	}
	filter, how := bson.D{}, options.Find().SetSort(one("_id", 1))
	if len(q.where) > 0 {
		filter = one("$and", q.where)
	}
	if paths, possible := projection("", q.columns); possible && q.columns != nil {
		how.SetProjection(append(one("_id", 1), paths...))
	}
	if q.first {
		how.SetLimit(1)
	}
	cursor, err := db.Collection(collection).Find(ctx, filter, how)
	if err != nil {
		return m.explain(ctx, collection, err)
	}
	defer func() { _ = cursor.Close(ctx) }() // else the server forgets it in time
	for cursor.Next(ctx) {
		d, err := fromDocument(cursor.Current)
		if err != nil {
			return m.explain(ctx, collection, err)
		}
		if err := visit(d); err != nil {
			return err
		}
	}
	return m.explain(ctx, collection, cursor.Err())
}

func fromDocument(raw bson.Raw) (document.Object, error) {
	elements, err := raw.Elements()
	object := make(document.Object, len(elements))
	for i := 0; i < len(elements) && err == nil; i++ {
		object[i].Name = elements[i].Key()
		object[i].Value, err = fromValue(elements[i].Value())
	}
	return object, err
}

// fromValue gives a value as Extended JSON. The driver's own way is slow, and serves for the rare types.
func fromValue(v bson.RawValue) (any, error) {
	switch v.Type {
	case bson.TypeString:
		return v.StringValue(), nil
	case bson.TypeInt32, bson.TypeInt64:
		return v.AsInt64(), nil
	case bson.TypeDouble:
		return v.Double(), nil
	case bson.TypeBoolean:
		return v.Boolean(), nil
	case bson.TypeNull, bson.TypeUndefined:
		return nil, nil
	case bson.TypeObjectID:
		return tagged("$oid", v.ObjectID().Hex()), nil
	case bson.TypeDateTime:
		return tagged("$date", v.DateTime()), nil
	case bson.TypeEmbeddedDocument:
		return fromDocument(v.Document())
	case bson.TypeArray:
		object, err := fromDocument(bson.Raw(v.Array()))
		elements := make([]any, len(object))
		for i, m := range object {
			elements[i] = m.Value
		}
		return elements, err
	}
	return document.Parse(v.String())
}

// toBSON converts a plain value.
func toBSON(value any) any {
	switch value := value.(type) {
	case []any:
		for i, element := range value {
			value[i] = toBSON(element)
		}
	case document.Object:
		if hex, _ := value.Get("oid").(string); len(value) == 1 && isObjectID(hex) {
			id, _ := bson.ObjectIDFromHex(hex)
			return id
		}
		return toDocument(value)
	}
	return value
}

func toDocument(object document.Object) bson.D {
	d := make(bson.D, len(object))
	for i, m := range object {
		d[i] = bson.E{Key: m.Name, Value: toBSON(m.Value)}
	}
	return d
}

func (m *mongoDB) insert(ctx context.Context, collection string, next func() (document.Object, error)) error {
	db, err := m.database()
	if err != nil {
		return err
	}
	for saved, ended := 0, false; !ended; {
		var batch []bson.D
		for len(batch) < insertBatch && !ended {
			if d, err := next(); err == nil {
				batch = append(batch, toDocument(plainObject(d)))
			} else if ended = err == io.EOF; !ended {
				return err
			}
		}
		if len(batch) == 0 {
			break
		}
		_, err := db.Collection(collection).InsertMany(ctx, batch)
		if failed, ok := errors.AsType[mongo.BulkWriteException](err); ok && len(failed.WriteErrors) > 0 {
			first, remedy := failed.WriteErrors[0], ""
			if mongo.IsDuplicateKeyError(err) {
				remedy = `; to save rows as new documents, Drop("_id")`
			}
			return fmt.Errorf("%s took %d rows and refused the next: %s%s", m.location(collection), saved+first.Index, first.Message, remedy)
		} else if err != nil && saved > 0 {
			return fmt.Errorf("after at least %d rows were saved: %w", saved, m.explain(ctx, collection, err))
		} else if err != nil {
			return m.explain(ctx, collection, err)
		}
		saved += len(batch)
	}
	return nil
}
