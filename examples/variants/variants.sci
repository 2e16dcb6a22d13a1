// Variant calling: paired reads are aligned to a shared reference, and the changes that lie in genes are counted.
//
//	scishell run simulate.sci    # makes up data/
//	scishell run variants.sci
//
// It needs minimap2, samtools, bcftools and bedtools.

reference := sc.Files("data/ref.fa").Run("samtools faidx {{file}}").Named("reference")
genes := sc.Files("data/genes.bed").Named("genes")
samples := sc.FilePairs("data/*_{1,2}.fq").Named("samples")

aligned := samples.Attach(reference).Run(`
	minimap2 -a -x sr ref.fa {{file1}} {{file2}} | samtools sort -o {{name}}.bam
	samtools index {{name}}.bam`,
	Keep("*.bam", "*.bai")).Named("align")

// Without --no-version, bcftools writes the time into the file, and no replay would give the same bytes.
called := aligned.Attach(reference).Run(`
	bcftools mpileup --no-version -f ref.fa {{name}}.bam |
	bcftools call --no-version -m -v --ploidy 1 > {{name}}.vcf`,
	Keep("*.vcf")).Named("call")
called.SaveFilesAt("out")

// %%
hits := called.Attach(genes).
	Run("bedtools intersect -wa -wb -a {{name}}.vcf -b genes.bed | cut -f 2,4,5,14 > hits.tsv", Keep("hits.tsv")).Named("annotate").
	ReadCSV("hits.tsv", Header(false), WithSchema("position: Long; ref: String; alt: String; gene: String")).
	Select(Col("name").As("sample"), "gene", "position", "ref", "alt").Named("hits")
hits.Show()

hits.GroupBy("gene").Agg(CountDistinct("sample").As("samples"), CountDistinct("position").As("sites")).SaveCSV("out/genes.csv")
