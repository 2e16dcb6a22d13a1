// SciPhy: a phylogenetic tree for each file of protein sequences in a folder.
//
//	scishell run examples/sciphy/sciphy.sci -p inputs=FOLDER [-p out=FOLDER] [-p raxml=true]
//
// It needs mafft and fasttree, and with raxml=true also readseq and raxmlHPC.

inputs := sc.Param("inputs", sc.Beside("genes"))
out := sc.Param("out", "out")

genes := sc.Files(filepath.Join(inputs, "*")).Named("genes")

// Tree builders cut names short and then find them equal, so the sequences get numbers.
numbered := genes.Run(`tr -d '\r' < {{file}} | awk '/^>/ { print ">" (++n); next } { print }' > {{name}}.numbered`,
	Keep("*.numbered")).Named("number")
aligned := numbered.Run("mafft --quiet {{name}}.numbered > {{name}}.aln", Keep("*.aln")).Named("align")
trees := aligned.Run("fasttree -quiet {{name}}.aln > {{name}}.nwk").Named("tree")
trees.Only("*.nwk").SaveFilesAt(out)

// %%
type Gene struct {
	Name       string
	Taxa       int
	Columns    int     // of the alignment
	GapPercent int     // of its cells
	TreeLength float64 // the sum of the branches, in substitutions per site
}

branch := regexp.MustCompile(`:([0-9.]+)`)

figures := trees.Map(func(g FileGroup) Gene {
	gene := Gene{Name: g.Name()}
	cells, gaps := 0, 0
	for line := range strings.Lines(g.File("*.aln").Text()) {
		if strings.HasPrefix(line, ">") {
			gene.Taxa++
		} else {
			cells += len(strings.TrimSpace(line))
			gaps += strings.Count(line, "-")
		}
	}
	gene.Columns, gene.GapPercent = cells/gene.Taxa, 100*gaps/cells
	for _, match := range branch.FindAllStringSubmatch(g.File("*.nwk").Text(), -1) {
		length, _ := strconv.ParseFloat(match[1], 64)
		gene.TreeLength += length
	}
	gene.TreeLength = math.Round(gene.TreeLength*1000) / 1000
	return gene
}).Named("figures").Cache()

fmt.Printf("%d trees are in %s. The genes that have changed most:\n", figures.Count(), out)
figures.SortByDesc(func(g Gene) float64 { return g.TreeLength }).Show(10)

// %%
// RAxML takes seconds for each gene, so it runs only when asked for.
if sc.Param("raxml", false) {
	phylip := aligned.Run("readseq -a -f12 -o{{name}}.phylip {{name}}.aln", Keep("*.phylip")).Named("readseq").
		Schema([]string{"FILE_NAME", "NUM_ALIGNS", "LENGTH"}, func(g FileGroup) [][]any {
			file := g.File("*.phylip")
			var taxa, columns int
			fmt.Sscan(file.Text(), &taxa, &columns)
			return [][]any{{file.Name(), taxa, columns}}
		})

	score := regexp.MustCompile(`Final GAMMA-based Score of best tree (\S+)`)
	best := phylip.Run("raxmlHPC -s {{name}}.phylip -n {{name}} -m PROTGAMMAWAG -c 4 -f d -p 1",
		Keep("RAxML_bestTree.*", "RAxML_info.*")).Named("raxml").
		Schema([]string{"BEST_TREE", "BEST_SCORE"}, func(g FileGroup) [][]any {
			return [][]any{{g.File("RAxML_bestTree.*").Name(), score.FindStringSubmatch(g.File("RAxML_info.*").Text())[1]}}
		})
	best.Only("RAxML_bestTree.*").SaveFilesAt(out)
	best.Show(10)
}
