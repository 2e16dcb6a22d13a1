// Sort a BED file, and print a checksum that depends on the order.
sorted := sc.ReadBED(sc.Param("input", "")).SortBy(func(v Interval) int { return v.Start })
fmt.Println(sorted.Fold(0, func(sum int, v Interval) int { return 31*sum + v.End + len(v.Rest) }))
