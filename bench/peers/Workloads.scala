// The workloads of ../scripts as Spark RDDs and DataFrames. Arguments: WORKLOAD DATA ROUNDS DARTS
import org.apache.spark.{SparkConf, SparkContext}
import org.apache.spark.rdd.RDD
import org.apache.spark.sql.SparkSession

final case class Interval(chrom: String, start: Long, end: Long, name: String, score: Double, strand: String, rest: String)
final case class Span(start: Long, end: Long)

object Workloads {
  // A workload prepares a round and returns its work. The work, which alone is timed, returns how to get the answer.
  type Workload = Int => () => () => Any

  def interval(line: String): Interval = {
    val c = line.split("\t", 7)
    Interval(c(0), c(1).toLong, c(2).toLong, c(3), c(4).toDouble, c(5), if (c.length > 6) c(6) else "")
  }

  def readBED(sc: SparkContext, data: String, round: Int): RDD[Interval] =
    sc.textFile(s"$data/intervals-$round.bed").map(interval)

  def parse(sc: SparkContext, data: String): Workload = round => () => {
    val intervals = readBED(sc, data, round).cache()
    intervals.count()
    () =>
      try intervals.map(v => v.chrom.length + v.start + 3 * v.end + v.name.length + v.score.toLong + v.strand(0)).reduce(_ + _)
      finally intervals.unpersist(blocking = true)
  }

  def query(sc: SparkContext, data: String): Workload = {
    val intervals = readBED(sc, data, 0).cache()
    intervals.count()
    round => () => {
      val chrom = s"chr${round % 22 + 1}"
      val from = round * 7919003L % 180000000
      val to = from + 20000000
      val found = intervals.filter(v => v.chrom == chrom && v.start < to && v.end > from).count()
      () => found
    }
  }

  def words(sc: SparkContext, data: String): Workload = round => () => {
    val counts = sc.textFile(s"$data/text-$round.txt").flatMap(_.split(" ")).map((_, 1L)).reduceByKey(_ + _).collect()
    () => s"${counts.length} ${counts.map { case (word, n) => n * n * (word.length + word(0)) }.sum}"
  }

  def join(sc: SparkContext, data: String): Workload = round => {
    val spans = readBED(sc, data, round).map(v => (v.name, Span(v.start, v.end))).cache()
    val limits = sc.textFile(s"$data/genes-$round.tsv").map(_.split("\t")).map(c => (c(0), c(1).toLong)).cache()
    spans.count()
    limits.count()
    () => {
      val long = spans.join(limits).filter { case (_, (span, limit)) => span.end - span.start > limit }.count()
      () => {
        spans.unpersist(blocking = true)
        limits.unpersist(blocking = true)
        long
      }
    }
  }

  def hits(seed: Long, darts: Int): Long = {
    var state = seed
    var inside = 0L
    var i = 0
    while (i < darts) {
      state = state * 6364136223846793005L + 1442695040888963407L
      val x = (state >>> 40).toDouble / (1 << 24)
      val y = (state >>> 16 & 0xffffff).toDouble / (1 << 24)
      if (x * x + y * y < 1) inside += 1
      i += 1
    }
    inside
  }

  def numeric(sc: SparkContext, darts: Int): Workload = round => () => {
    val total = sc.parallelize(1000 * round until 1000 * (round + 1)).map(hits(_, darts)).reduce(_ + _)
    () => total
  }

  def claims(data: String, typed: Boolean): Workload = {
    val session = SparkSession.builder().config("spark.sql.shuffle.partitions", 2).getOrCreate()
    round => () => {
      val reader = session.read.option("header", true)
      val ready = if (typed) reader.schema("id long, npi string, day date, units long, amount double") else reader.option("inferSchema", true)
      val totals = ready.csv(s"$data/claims-$round.csv").groupBy("npi").sum("amount").collect()
      () => s"${totals.length} ${totals.map(row => math.round(row.getDouble(1) * 100) * row.getString(0).last).sum}"
    }
  }

  def main(args: Array[String]): Unit = {
    val Array(name, data, rounds, darts) = args
    val sc = new SparkContext(new SparkConf().setAppName(name).registerKryoClasses(Array(classOf[Span])))
    sc.setLogLevel("ERROR")
    val workload = name match {
      case "parse"   => parse(sc, data)
      case "query"   => query(sc, data)
      case "words"   => words(sc, data)
      case "join"    => join(sc, data)
      case "numeric" => numeric(sc, darts.toInt)
      case "claims" | "typed-claims" => claims(data, name == "typed-claims")
    }
    for (round <- 0 until rounds.toInt) {
      System.in.read() // waits for its turn, if there are turns
      val work = workload(round)
      val start = System.nanoTime()
      val answer = work()
      val elapsed = System.nanoTime() - start
      println(s"@ $elapsed ${answer()}")
    }
    sc.stop()
  }
}
