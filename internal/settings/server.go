package settings

import (
	"errors"
	"fmt"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// Server is the configuration of the job server.
type Server struct {
	Slots, Queue    int // how many jobs run at once in a context, and how many more may wait
	Contexts        int
	Timeout         time.Duration // of a job; 0 is none
	Expiry          time.Duration // of a finished job's record
	Records         int
	MaxUpload       int64
	TLSCert, TLSKey string
	Origins         string // with commas between
}

func defaultServer() Server {
	return Server{Slots: 8, Queue: 64, Contexts: 16, Expiry: 7 * 24 * time.Hour, Records: 10_000, MaxUpload: 30 << 20}
}

// OfServer lists the settings that only the job server has.
func OfServer() []Setting {
	file := func(name, usage string, field func(*Settings) *string) Setting {
		setting := folder(name, usage, true, field)
		setting.Kind = File
		return setting
	}
	return []Setting{
		count("job-slots", "how many jobs run at once in a context (default: 8)", 1, func(s *Settings) *int { return &s.Server.Slots }),
		count("job-queue", "how many jobs may wait in a context (default: 64)", 0, func(s *Settings) *int { return &s.Server.Queue }),
		age("job-timeout", "kill a job that runs for longer (default: 0, for never)", func(s *Settings) *time.Duration { return &s.Server.Timeout }),
		age("job-expiry", "forget a job this long after its end (default: 7d)", func(s *Settings) *time.Duration { return &s.Server.Expiry }),
		count("job-records", "forget the oldest jobs beyond this many (default: 10000)", 1, func(s *Settings) *int { return &s.Server.Records }),
		count("max-contexts", "how many contexts may live at once (default: 16)", 1, func(s *Settings) *int { return &s.Server.Contexts }),
		bytes("max-upload", "the largest application or data file (default: 30M)", minMemory, func(s *Settings) *int64 { return &s.Server.MaxUpload }),
		file("tls-cert", "serve HTTPS with this certificate", func(s *Settings) *string { return &s.Server.TLSCert }),
		file("tls-key", "the certificate's private key", func(s *Settings) *string { return &s.Server.TLSKey }),
		{
			Name: "allow-origin", Kind: "ORIGINS", Live: true,
			Usage: "sites whose pages may call the server, with commas between",
			get:   func(s *Settings) string { return s.Server.Origins },
			set:   setOrigins,
		},
	}
}

func setOrigins(s *Settings, value string) error {
	var origins []string
	for origin := range strings.FieldsSeq(strings.ReplaceAll(value, ",", " ")) {
		origin = strings.ToLower(strings.TrimSuffix(origin, "/"))
		u, err := url.Parse(origin)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || origin != u.Scheme+"://"+u.Host || u.Host == "" || strings.Contains(origin, "*") {
			return fmt.Errorf("%q is not an origin; name each site as in https://lab.example or http://localhost:3000", origin)
		}
		origins = append(origins, origin)
	}
	s.Server.Origins = strings.Join(origins, ",")
	return nil
}

func count(name, usage string, least int, field func(*Settings) *int) Setting {
	const most = 1_000_000
	return Setting{
		Name: name, Kind: Count, Usage: usage, Live: true,
		get: func(s *Settings) string { return strconv.Itoa(*field(s)) },
		set: func(s *Settings, value string) (err error) {
			if *field(s), err = strconv.Atoi(value); err != nil || *field(s) < least || *field(s) > most {
				return fmt.Errorf("%q is not a whole number from %d to %d", value, least, most)
			}
			return nil
		},
	}
}

func age(name, usage string, field func(*Settings) *time.Duration) Setting {
	return Setting{
		Name: name, Kind: "AGE", Usage: usage, Live: true,
		get: func(s *Settings) string { return field(s).String() },
		set: func(s *Settings, value string) (err error) {
			*field(s), err = ParseAge(value)
			return err
		},
	}
}

// ParseAge takes days and weeks too. It refuses "m", since to read months as minutes would drop nearly everything.
func ParseAge(text string) (time.Duration, error) {
	const day = 24 * time.Hour
	units := map[string]time.Duration{"s": time.Second, "min": time.Minute, "h": time.Hour, "d": day, "w": 7 * day, "y": 365 * day}
	unit := strings.TrimLeft(text, "0123456789.")
	count, err := strconv.ParseFloat(strings.TrimSuffix(text, unit), 64)
	age := count * float64(units[unit])
	if err != nil || units[unit] == 0 && text != "0" || age >= math.MaxInt64 {
		return 0, errors.New("give a number and one of the units s, min, h, d, w and y, such as 30d")
	}
	return time.Duration(age), nil
}
