// Makes up nine overlapping FITS images of one star field in tiles/, each with a sky brightness
// of its own. The seed is fixed, so the files are the same every time.

const (
	side  = 64    // of a tile, in pixels
	step  = 48    // between tiles
	scale = 0.001 // degrees for each pixel
)

random := rand.New(rand.NewSource(1))
type Star struct{ X, Y, Peak float64 } // in pixels from the middle of the field
stars := make([]Star, 30)
for i := range stars {
	stars[i] = Star{random.Float64()*150 - 75, random.Float64()*150 - 75, 50 + random.Float64()*400}
}

func padded(data []byte, with byte) []byte {
	return append(data, bytes.Repeat([]byte{with}, (2880-len(data)%2880)%2880)...)
}

os.MkdirAll("tiles", 0o755)
for n := range 9 {
	left, bottom := float64((n%3-1)*step-side/2), float64((n/3-1)*step-side/2)
	var header []byte
	for _, card := range [][2]any{
		{"SIMPLE", "T"}, {"BITPIX", -32}, {"NAXIS", 2}, {"NAXIS1", side}, {"NAXIS2", side},
		{"CTYPE1", "'RA---TAN'"}, {"CTYPE2", "'DEC--TAN'"}, {"CRVAL1", 150}, {"CRVAL2", 2}, {"EQUINOX", 2000},
		{"CRPIX1", 1 - left}, {"CRPIX2", 1 - bottom}, {"CDELT1", -scale}, {"CDELT2", scale},
	} {
		header = fmt.Appendf(header, "%-8s= %-70v", card[0], card[1])
	}
	var pixels []byte
	sky := 100 + 10*float64(n*4%9)
	for i := range side * side {
		x, y, value := left+float64(i%side), bottom+float64(i/side), sky+random.NormFloat64()
		for _, s := range stars {
			if d := (x-s.X)*(x-s.X) + (y-s.Y)*(y-s.Y); d < 50 {
				value += s.Peak * math.Exp(-d/4)
			}
		}
		pixels = binary.BigEndian.AppendUint32(pixels, math.Float32bits(float32(value)))
	}
	image := append(padded(append(header, "END"...), ' '), padded(pixels, 0)...)
	if err := os.WriteFile(fmt.Sprintf("tiles/tile%d.fits", n+1), image, 0o644); err != nil {
		log.Fatal(err)
	}
}
