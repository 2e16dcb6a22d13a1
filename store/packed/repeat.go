package packed

// Repeats returns the column that has each index of counts as often as counts says, in order. For
// the most part, its cost follows the number of counts and not their sum.
func Repeats(counts []uint32) Ints {
	var x Ints
	var buffer [blockLen]int64
	for value, used := 0, uint32(0); ; {
		for value < len(counts) && used == counts[value] {
			value, used = value+1, 0
		}
		if value == len(counts) {
			return x.padded()
		}
		// Where each value follows the one before, a block is a bit for each rise.
		var rises [blockLen / 8]byte
		first, firstUsed, n, gaps := value, used, 0, false
		for {
			taken := min(counts[value]-used, uint32(blockLen-n))
			gaps = gaps || taken == 0
			if n, used = n+int(taken), used+taken; n == blockLen || value+1 == len(counts) {
				break
			}
			if value, used = value+1, 0; n > 0 {
				rises[(n-1)/8] |= 1 << ((n - 1) % 8)
			}
		}
		if runs := value - first + 1; !gaps && runs*runCost > len(rises) && runs < n {
			x.chunks = append(x.chunks, chunk{
				kind: delta, width: 1, first: x.Len(), count: n, base: int64(first), low: int64(first), high: int64(value), offset: len(x.data),
			})
			x.data = append(x.data, rises[:(n-1+7)/8]...)
			continue
		}
		block := buffer[:0]
		for v := first; len(block) < n; v, firstUsed = v+1, 0 {
			for range min(counts[v]-firstUsed, uint32(n-len(block))) {
				block = append(block, int64(v))
			}
		}
		x.addBlock(block)
	}
}
