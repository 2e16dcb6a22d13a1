// With --compile always, this has the Go toolchain fill its build cache.
sc.Parallelize([]string{"a b"}).FlatMap(func(line string) []string { return strings.Fields(line) }).Count()
