// One large file through two steps that each read and write all of it.
rna := sc.Files(sc.Param("input", "")).
	Run("tr ACGT TGCA < {{file}} > complement.txt", Keep("complement.txt")).
	Run("tr T U < complement.txt > rna.txt", Keep("rna.txt"))
rna.Count()
if sc.Param("save", false) {
	rna.SaveFilesAt("out")
}
