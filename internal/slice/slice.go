// Package slice has what the standard package slices lacks.
package slice

// Map converts each element of a list. The result is never nil, so in JSON an empty one is [] and not null.
func Map[T, U any](list []T, convert func(T) U) []U {
	converted := make([]U, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}
