package sci

import "github.com/scishell/scishell/engine"

// Try runs body, and returns the error of the first operation in it that fails. It catches no
// other panic, and no interruption.
func Try(body func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			if err = engine.Caught(value); err == nil {
				panic(value)
			}
		}
	}()
	body()
	return nil
}

func check(err error) {
	if err != nil {
		panic(failure(err))
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
