// Reads a table with faults in it, and fits a polynomial by least squares.
package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"strconv"
	"strings"
)

const data = "dose,response\n0,1.1\n1,2.9\n2,n/a\n3,13.2\n4,20.8\n5\n6,43.1\n7,57\n"

type RowError struct {
	Line int
	Err  error
}

func (e *RowError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *RowError) Unwrap() error { return e.Err }

func rows(text string) iter.Seq2[[2]float64, error] {
	return func(yield func([2]float64, error) bool) {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Read()
		for line := 2; ; line++ {
			fields, err := reader.Read()
			if err == io.EOF {
				return
			}
			var row [2]float64
			for i := 0; i < len(row) && err == nil; i++ {
				row[i], err = strconv.ParseFloat(fields[i], 64)
			}
			if err != nil {
				err = &RowError{line, err}
			}
			if !yield(row, err) {
				return
			}
		}
	}
}

type Matrix [][]float64

func (m Matrix) solve() (x []float64, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("cannot solve: %v", r)
		}
	}()
	for c := range m {
		for r := c + 1; r < len(m); r++ {
			if math.Abs(m[r][c]) > math.Abs(m[c][c]) {
				m[r], m[c] = m[c], m[r]
			}
		}
		if m[c][c] == 0 {
			panic("singular")
		}
		for r, row := range m {
			for k, factor := c, row[c]/m[c][c]; r != c && k < len(row); k++ {
				row[k] -= factor * m[c][k]
			}
		}
	}
	for i, row := range m {
		x = append(x, row[len(m)]/row[i])
	}
	return x, nil
}

func main() {
	normal := Matrix{make([]float64, 4), make([]float64, 4), make([]float64, 4)}
	for row, err := range rows(data) {
		var bad *RowError
		if errors.As(err, &bad) {
			fmt.Println(err, errors.Is(err, strconv.ErrSyntax), errors.Is(err, csv.ErrFieldCount), bad.Line)
			continue
		}
		for i := range 3 {
			for j := range 3 {
				normal[i][j] += math.Pow(row[0], float64(i+j))
			}
			normal[i][3] += row[1] * math.Pow(row[0], float64(i))
		}
	}
	for _, m := range []Matrix{normal, {{0, 1}}, {{1}}} {
		x, err := m.solve()
		fmt.Printf("%.4f %v\n", x, err)
	}
}
