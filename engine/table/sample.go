package table

import (
	"fmt"
	"math/rand/v2"
)

// Sampling keeps each row, or each record of a dataset, with a chance of Fraction.
type Sampling struct {
	Fraction float64 `json:"fraction"`
	Seed     int     `json:"seed"`
}

func (s Sampling) String() string { return fmt.Sprintf("%v, seed %d", s.Fraction, s.Seed) }

// Check refuses a fraction that is no chance.
func (s Sampling) Check() error {
	if !(s.Fraction >= 0 && s.Fraction <= 1) {
		return fmt.Errorf("the fraction must be from 0 to 1, not %v", s.Fraction)
	}
	return nil
}

// Picks returns the indexes to keep of a partition of n.
func (s Sampling) Picks(partition, n int) []uint32 {
	picks, random := []uint32{}, rand.NewPCG(uint64(s.Seed), uint64(partition))
	for i := range n {
		if float64(random.Uint64()>>11)/(1<<53) < s.Fraction {
			picks = append(picks, uint32(i))
		}
	}
	return picks
}

func bindSample(s Sampling, input Schema) (Step, error) {
	return Step{Schema: input, Choose: func(b *Batch, partition int) ([]uint32, error) { return s.Picks(partition, b.n), nil }}, s.Check()
}
