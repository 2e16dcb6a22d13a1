// Makes up a bird survey in data/, with the flaws of real field sheets: a missing weight, a slip of
// the decimal point, and a species in two spellings. The seed is fixed.

random := rand.New(rand.NewSource(1))
species := []string{"robin", "wren", "Robin ", "blackbird"}
grams := []float64{18, 9, 18, 100}

var captures strings.Builder
captures.WriteString("Ring,Site,Date,Species,Weight (g)\n")
for n := range 240 {
	kind, site := random.Intn(len(species)), n%4
	weight := fmt.Sprintf("%.1f", grams[kind]*(1+0.04*float64(site)+0.05*random.NormFloat64()))
	switch n {
	case 17:
		weight = "NA"
	case 99:
		weight = "1810"
	}
	day := time.Date(2024, 3, 1+n/2, 0, 0, 0, 0, time.UTC)
	fmt.Fprintf(&captures, "%05d,S%d,%s,%s,%s\n", n+1, site+1, day.Format(time.DateOnly), species[kind], weight)
}

err := errors.Join(os.MkdirAll("data", 0o755),
	os.WriteFile("data/captures.csv", []byte(captures.String()), 0o644),
	os.WriteFile("data/sites.csv", []byte("Site,Habitat\nS1,wood\nS2,wood\nS3,garden\nS4,garden\n"), 0o644))
if err != nil {
	log.Fatal(err)
}
