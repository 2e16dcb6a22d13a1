// Cache and shuffle intervals, and print their number and this process's peak memory in kB (on Linux).
total := sc.ReadBED(sc.Param("input", "")).Cache().
	Map(func(v Interval) Pair[int, int] { return Pair[int, int]{v.Start / 100, 1} }).
	ReduceByKey(func(a, b int) int { return a + b }).
	Values().
	Reduce(func(a, b int) int { return a + b })

// %%
status, _ := os.ReadFile("/proc/self/status")
_, peak, _ := strings.Cut(string(status), "VmHWM:")
fmt.Println(total, strings.Fields(peak + " 0")[0])
