// Makes up a small study in data/: a reference, its genes, and paired reads of three samples
// with known changes. The seed is fixed, so the files are the same every time.

random := rand.New(rand.NewSource(1))
write := func(name, text string) {
	if err := errors.Join(os.MkdirAll("data", 0o755), os.WriteFile("data/"+name, []byte(text), 0o644)); err != nil {
		log.Fatal(err)
	}
}

genome := make([]byte, 3000)
for i := range genome {
	genome[i] = "ACGT"[random.Intn(4)]
}
write("ref.fa", ">chr1\n"+string(genome)+"\n")
write("genes.bed", "chr1\t400\t900\tabcA\nchr1\t1400\t2200\txyzB\n")

complement := map[byte]byte{'A': 'T', 'C': 'G', 'G': 'C', 'T': 'A'}
for i, changed := range [][]int{{500, 1500}, {500, 1100, 2000}, {2600}} { // positions, from 1
	own := slices.Clone(genome)
	for _, position := range changed {
		own[position-1] = complement[own[position-1]]
	}
	var forward, reverse strings.Builder
	quality := strings.Repeat("I", 100)
	for n := range 300 {
		fragment := own[random.Intn(len(own)-300):][:300]
		mate := make([]byte, 100)
		for j := range mate {
			mate[j] = complement[fragment[299-j]]
		}
		fmt.Fprintf(&forward, "@read%d/1\n%s\n+\n%s\n", n, fragment[:100], quality)
		fmt.Fprintf(&reverse, "@read%d/2\n%s\n+\n%s\n", n, mate, quality)
	}
	write(fmt.Sprintf("s%d_1.fq", i+1), forward.String())
	write(fmt.Sprintf("s%d_2.fq", i+1), reverse.String())
}
