// Two tiny steps for each input.
sc.Files(sc.Param("inputs", ".")+"/*.txt").
	Run("tr a-z A-Z < {{file}} > {{name}}.upper", Keep("*.upper")).Named("upper").
	Run("sort {{name}}.upper > {{name}}.sorted", Keep("*.sorted")).Named("sorted").
	SaveFilesAt("out")
