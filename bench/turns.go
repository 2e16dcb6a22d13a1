package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
)

// player is a process that waits for a line of input before each of its rounds.
type player struct {
	cmd     *exec.Cmd
	cue     io.WriteCloser
	lines   *bufio.Reader
	printed strings.Builder
	stderr  bytes.Buffer
}

func startPlayer(cmd *exec.Cmd) (p *player, err error) {
	p = &player{cmd: cmd}
	cmd.Stderr = &p.stderr
	if p.cue, err = cmd.StdinPipe(); err != nil {
		return nil, err
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p.lines = bufio.NewReader(stdout)
	return p, cmd.Start()
}

// play has the process do some rounds, and reports whether it did.
func (p *player) play(rounds int) bool {
	_, err := io.WriteString(p.cue, strings.Repeat("\n", rounds))
	for rounds > 0 && err == nil {
		var line string
		line, err = p.lines.ReadString('\n')
		if p.printed.WriteString(line); strings.HasPrefix(line, "@ ") {
			rounds--
		}
	}
	return err == nil
}

// finish lets the process run to its end.
func (p *player) finish() error {
	_ = p.cue.Close() // it may have ended
	_, err := io.Copy(&p.printed, p.lines)
	if err = errors.Join(err, p.cmd.Wait()); err != nil {
		return fmt.Errorf("%s: %w\n%s", p.cmd, err, tail(p.printed.String()+p.stderr.String()))
	}
	return nil
}

// match is count rounds that several processes play in turns, so that all meet the same moods of the machine.
type match struct {
	count, perTurn int
	before         func(round int) error // comes before each turn, unless it is nil
}

// A maker makes a player's command, for a folder of its own.
type maker func(dir string) (*exec.Cmd, error)

// takeTurns plays a match.
func (b *bench) takeTurns(m match, commands ...maker) (results []rounds, err error) {
	var players []*player
	err = b.inFreshFolder(func(parent string) (err error) {
		defer func() {
			for _, p := range players {
				err = errors.Join(err, p.finish())
				b.passOnNotices(p.cmd, p.stderr.String())
			}
		}()
		for _, command := range commands {
			dir, err := os.MkdirTemp(parent, "player-")
			if err != nil {
				return err
			}
			cmd, err := command(dir)
			if err != nil {
				return err
			}
			p, err := startPlayer(cmd)
			if err != nil {
				return err
			}
			players = append(players, p)
		}
		return m.play(players)
	})
	for i := 0; i < len(players) && err == nil; i++ {
		results = append(results, rounds{})
		results[i], err = parseRounds(players[i].printed.String(), m.count)
	}
	return results, err
}

func (m match) play(players []*player) error {
	for round := 0; round < m.count; round += m.perTurn {
		for i := range players {
			if m.before != nil {
				if err := m.before(round); err != nil {
					return err
				}
			}
			settleDisk()
			// Nobody is always the first.
			if p := players[(i+round/m.perTurn)%len(players)]; !p.play(min(m.perTurn, m.count-round)) {
				return fmt.Errorf("%s ended in round %d", p.cmd, round)
			}
		}
	}
	return nil
}

// cache brings files into the page cache.
func cache(paths []string) error {
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		_, err = io.Copy(io.Discard, file)
		if err = errors.Join(err, file.Close()); err != nil {
			return err
		}
	}
	return nil
}
