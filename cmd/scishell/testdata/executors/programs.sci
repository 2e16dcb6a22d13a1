texts := sc.Files("text/*.txt")
sorted := texts.Run("sort {{file}} > {{name}}.sorted; tally {{name}}.sorted > {{name}}.csv", Keep("*.sorted", "*.csv")).Named("sort")
marked := sorted.Map(func(g FileGroup) FileGroup { return g.With("lines", strings.Count(g.File("*.sorted").Text(), "\n")) })
heads := marked.Run("head -n 2 {{name}}.sorted > head; echo {{lines}}", Keep("head"))
fmt.Println(heads.Map(func(g FileGroup) string { return g.Stdout() }).Collect())
heads.Merge("all").Run("cat */head > heads").SaveFilesAt("out")
show(sorted.Lines("*.sorted").Distinct())
sorted.ReadCSV("*.csv").Show()

// %%
// Plans and their callbacks run in the session.
var heard []string
texts.RunPlan(func(g FileGroup) Plan {
	return Plan{Args: []string{"echo", g.Name()}, OnLine: func(line string) { heard = append(heard, line) }}
}).Count()
slices.Sort(heard)
fmt.Println(heard)

// %%
// Temporary files are freed, and made again for a function that wants them.
passing := texts.Take(1)
temporary := sc.Parallelize(passing).Run("rev {{file}} > reversed", Keep("reversed"), Temp())
fmt.Println(temporary.Run("wc -c < reversed > size", Keep("size")).Count())
fmt.Println(temporary.Map(func(g FileGroup) int { return len(g.File("reversed").Text()) }).Named("late").Collect())

// %%
some := texts.Run("test {{name}} != b", SkipFailed())
fmt.Println(some.Count(), some.Failed()[0].Group, some.Failed()[0].ExitCode)
