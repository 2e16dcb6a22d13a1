// Read a CSV file of claims, and sum their amounts by provider.
data := sc.Param("data", ".")
type Total struct {
	NPI   string
	Cents int
}
var totals []Total

func prepare(round int) {}

func work(round int) {
	claims := sc.ReadCSV(fmt.Sprintf("%s/claims-%d.csv", data, round))
	byProvider := claims.GroupBy("npi").Agg(Sum("amount").Mul(100).Round(0).As("cents"))
	totals = As[Total](byProvider).Collect()
}

func answer(round int) any {
	sum := 0
	for _, total := range totals {
		sum += total.Cents * int(total.NPI[len(total.NPI)-1])
	}
	return fmt.Sprint(len(totals), " ", sum)
}
