func third(fields []string) string { return fields[2][:3] }

// A panic names its line, the record and where that came from.
lines.Map(func(line string) string { return third(strings.Fields(line)) }).Count()

// %%
words.KeyBy(func(w string) int { return len(w) }).ReduceByKey(func(a, b string) string { return b[:len(a)-4] }).Count()

// %%
numbers.Zip(words).Count()

// %%
sc.ReadBED("text/a.txt").Count()

// %%
texts.Run("echo no good >&2; exit 3").Count()

// %%
fmt.Println("the session goes on:", numbers.Count())
