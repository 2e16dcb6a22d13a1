// An application for the job server: load a BED file once, and then ask what lies in a range.
// docs/job-server.md shows how to upload and use it.

// TFs caches the intervals of the BED file that input.path names, and returns the context's cached
// datasets by number. Asking again for the same file finds it there.
func TFs(c Config) any {
	name, path := "sites.bed", sc.Beside("sites.bed")
	if c.Has("input.path") {
		name, path = c.String("input.path"), c.String("input.path")
	}
	sc.GetOrCreate(name, func() Dataset[Interval] { return sc.ReadBED(path) })

	cached := map[int]string{}
	for _, d := range sc.Datasets() {
		if d.Cached {
			cached[d.Number] = fmt.Sprintf("%s: %d intervals", d.Name, d.Count)
		}
	}
	return cached
}

// Query is a range of a cached dataset, which is given by its number or name.
type Query struct {
	Dataset, Chrom string
	From, To       int
}

func parseQuery(c Config) (q Query, err error) {
	text := c.String("input.string")
	if _, err := fmt.Sscanln(text, &q.Dataset, &q.Chrom, &q.From, &q.To); err != nil {
		return q, fmt.Errorf("input.string must be DATASET CHROM FROM TO, not %q", text)
	}
	if q.From > q.To {
		return q, fmt.Errorf("the range ends at %d, before it starts", q.To)
	}
	return q, nil
}

func ValidateTFQuery(c Config) error {
	q, err := parseQuery(c)
	if err == nil {
		sc.Lookup[Interval](q.Dataset)
	}
	return err
}

// TFQuery returns the intervals that lie within the range, each as [chrom, start, end, name].
func TFQuery(c Config) any {
	q, _ := parseQuery(c)
	within := sc.Lookup[Interval](q.Dataset).Filter(func(v Interval) bool {
		return v.Chrom == q.Chrom && v.Start >= q.From && v.End <= q.To
	})
	var rows [][]any
	for _, v := range within.Collect() {
		rows = append(rows, []any{v.Chrom, v.Start, v.End, v.Name})
	}
	return rows
}
