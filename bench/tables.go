package main

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/settings"
)

const providers = 10_000

// claimLine makes a header and then rows of an id, a provider, a date, a number of units and an
// amount. It adds each amount to its provider's total in cents.
func claimLine(totals map[int]int) lineMaker {
	return func(line []byte, i int, random *rand.Rand) []byte {
		if i == 0 {
			return append(line, "id,npi,day,units,amount"...)
		}
		provider, cents := random.IntN(providers), random.IntN(100_000)
		totals[provider] += cents
		line = appendColumn(appendColumn(line, "", i), ",p", provider)
		line = time.Date(2020, 1, 1+random.IntN(1500), 0, 0, 0, 0, time.UTC).AppendFormat(append(line, ','), time.DateOnly)
		line = appendColumn(appendColumn(line, ",", 1+random.IntN(20)), ",", cents/100)
		return append(line, '.', byte('0'+cents/10%10), byte('0'+cents%10))
	}
}

func claimsPath(data string, round int) string { return fmt.Sprintf("%s/claims-%d.csv", data, round) }

// generateClaims writes a file for each round, and returns the answers, which it knows without reading them.
func (b *bench) generateClaims(data string, rows, count int) (want rounds, err error) {
	for round := 0; round < count && err == nil; round++ {
		totals, sum := map[int]int{}, 0
		err = b.generate(claimsPath(data, round), 1+rows, claimLine(totals))
		for provider, cents := range totals {
			sum += cents * ('0' + provider%10)
		}
		want.answers = append(want.answers, fmt.Sprint(len(totals), " ", sum))
	}
	return want, err
}

func (b *bench) tables() ([]row, error) {
	const warmUp = 2
	const typedSpark = "Spark with a schema"
	rows, count, data := b.scaled(5_000_000, 100), warmUp+b.repeats, filepath.Join(b.dir, "claims")
	want, err := b.generateClaims(data, rows, count)
	if err != nil {
		return nil, err
	}
	players := []string{settings.Full}
	for _, name := range []string{pandas, duckdb} {
		if b.peer(name).path != "" {
			players = append(players, name)
		}
	}
	if b.peer(spark).path != "" {
		if players, err = append(players, spark, typedSpark), b.compileForSpark(); err != nil {
			return nil, err
		}
	}
	var commands []maker
	for _, who := range players {
		commands = append(commands, func(dir string) (*exec.Cmd, error) {
			switch who {
			case settings.Full:
				return b.scripted("tables", count, "--provenance", who, "-p", "data="+data)(dir)
			case spark:
				return b.sparkWorkloads(dir, "claims", data, strconv.Itoa(count), "0"), nil
			case typedSpark:
				return b.sparkWorkloads(dir, "typed-claims", data, strconv.Itoa(count), "0"), nil
			}
			return b.command(dir, b.peer(who).path, b.file("peers/tables.py"), who, data, strconv.Itoa(count)), nil
		})
	}
	b.log.Printf("Sum %s CSV rows by group: %s", phrase.Number(rows), strings.Join(players, ", "))
	results, err := b.takeTurns(match{count, 1, func(round int) error { return cache([]string{claimsPath(data, round)}) }}, commands...)
	if err != nil {
		return nil, err
	}
	times := map[string]figure{}
	for i, who := range players {
		if err := results[i].agreeWith(who, want); err != nil {
			return nil, err
		}
		times[who] = seconds(results[i].seconds[warmUp:]...)
	}
	ours := times[settings.Full]
	return []row{
		{"Read " + phrase.Number(rows) + " CSV rows and sum by group", ours, "Spark", times[spark], faster(3)},
		{"… if Spark is told the types", ours, "Spark", times[typedSpark], nil},
		{"… beside pandas", ours, "pandas", times[pandas], faster(1)},
		{"… beside DuckDB", ours, "DuckDB", times[duckdb], nil},
	}, b.discard(data)
}
