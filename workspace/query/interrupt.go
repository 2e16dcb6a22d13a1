package query

import (
	"context"
	"errors"
	"reflect"

	"modernc.org/libc"
	codes "modernc.org/sqlite/lib"
)

// interruptAtEnd has SQLite stop once the connection's context ends, until the result is called. The
// driver does that only up to a query's first row, and gives no other way to its handle than this.
func (c *connection) interruptAtEnd() (release func(), err error) {
	var handle reflect.Value
	err = c.conn.Raw(func(conn any) error {
		if handle = reflect.Indirect(reflect.ValueOf(conn)).FieldByName("db"); handle.Kind() != reflect.Uintptr {
			return errors.New("this version of the SQLite driver cannot be interrupted")
		}
		return nil
	})
	if err != nil {
		return func() {}, err
	}
	db, done := uintptr(handle.Uint()), make(chan struct{})
	stop := context.AfterFunc(c.ctx, func() {
		defer close(done)
		thread := libc.NewTLS()
		defer thread.Close()
		codes.Xsqlite3_interrupt(thread, db)
	})
	return func() {
		if !stop() {
			<-done
		}
	}, nil
}
