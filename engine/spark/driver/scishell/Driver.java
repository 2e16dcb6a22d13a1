package scishell;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.HashPartitioner;
import org.apache.spark.SparkConf;
import org.apache.spark.SparkContext;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.rdd.RDD;
import org.apache.spark.scheduler.SparkListener;
import org.apache.spark.scheduler.SparkListenerApplicationEnd;
import org.apache.spark.scheduler.SparkListenerStageSubmitted;
import org.apache.spark.scheduler.SparkListenerTaskEnd;
import org.apache.spark.scheduler.SparkListenerTaskStart;
import scala.Tuple2;
import scala.collection.JavaConverters;
import scala.reflect.ClassTag;

/** Runs the jobs that the shell sends on descriptor 3, and answers on descriptor 4. */
public final class Driver extends SparkListener {
  private static DataOutputStream shell;

  private final JavaSparkContext spark;
  private final Map<Long, JavaRDD<byte[]>> shuffles = new ConcurrentHashMap<>();
  private final Map<Integer, Long> jobOfStage = new ConcurrentHashMap<>();

  /** What has come of a job so far. */
  private static final class Job {
    byte[] plan;
    long reads;
    final List<String> near = new ArrayList<>();
    final List<Tuple2<byte[], Object>> tasks = new ArrayList<>();
  }

  public static void main(String[] args) throws IOException {
    DataInputStream in = new DataInputStream(new BufferedInputStream(new FileInputStream("/dev/fd/3")));
    shell = new DataOutputStream(new BufferedOutputStream(new FileOutputStream("/dev/fd/4")));
    File folder = new File(args[0]).getParentFile(); // which a shell that is killed would leave behind
    folder.deleteOnExit();
    Arrays.stream(folder.listFiles()).forEach(File::deleteOnExit);
    try {
      new Driver(args[0]).serve(in);
    } catch (EOFException shellHasGone) {
      System.exit(0);
    } catch (Throwable failure) {
      failure.printStackTrace();
      tell(new Frame(Frame.FAILED, 0, 0, explain(failure)));
      System.exit(1);
    }
  }

  private Driver(String executable) {
    spark = new JavaSparkContext(new SparkConf()
        .setIfMissing("spark.shuffle.compress", "false") // blocks are compressed already
        .setIfMissing("spark.driver.maxResultSize", "0") // replies are passed on, not kept
        .setIfMissing("spark.locality.wait", "300ms") // any executor can read a cached partition
        .setIfMissing("spark.scheduler.listenerbus.eventqueue.capacity", "100000"));
    spark.sc().addSparkListener(this);
    spark.addFile(executable);
  }

  private void serve(DataInputStream in) throws IOException {
    Map<Long, Job> jobs = new HashMap<>();
    tell(new Frame(Frame.READY, 0, 0, ""));
    for (Frame frame = Frame.read(in); ; frame = Frame.read(in)) {
      Job job = jobs.get(frame.id);
      switch (frame.kind) {
        case Frame.PLAN:
          jobs.put(frame.id, job = new Job());
          job.plan = frame.data;
          job.reads = frame.number;
          break;
        case Frame.NEAR:
          job.near.add(frame.text());
          break;
        case Frame.TASK:
          job.tasks.add(new Tuple2<>(frame.data, scalaList(job.near)));
          job.near.clear();
          break;
        case Frame.RUN:
          start(frame, jobs.remove(frame.id));
          break;
        case Frame.CANCEL:
          spark.cancelJobGroup(Long.toString(frame.id));
          break;
        default:
          shuffles.remove(frame.id);
      }
    }
  }

  private void start(Frame order, Job job) {
    new Thread(() -> {
      try {
        spark.setJobGroup(Long.toString(order.id), order.text(), true);
        run(order.id, job, (int) order.number);
        tell(new Frame(Frame.DONE, order.id, spark.defaultParallelism(), ""));
      } catch (Throwable failure) {
        tell(new Frame(Frame.FAILED, order.id, 0, explain(failure)));
      }
    }).start();
  }

  private void run(long id, Job job, int buckets) throws ReflectiveOperationException {
    List<byte[]> shared = new ArrayList<>(List.of(job.plan));
    JavaRDD<byte[]> input;
    if (job.reads == 0) {
      input = placed(job.tasks);
    } else {
      job.tasks.forEach(task -> shared.add(task._1()));
      input = job.tasks.size() == 1 ? shuffles.get(job.reads).coalesce(1) : shuffles.get(job.reads);
    }
    Replies replies = new Replies(id);
    spark.sc().register(replies);
    JavaRDD<Tuple2<Integer, byte[]>> sent = input.mapPartitionsWithIndex(
        new Stage(id, spark.broadcast(shared.toArray(new byte[0][])), replies), false);
    if (buckets == 0) {
      sent.count();
      return;
    }
    // Asking for one more bucket, which stays empty, fills the others and fetches none of them.
    JavaRDD<byte[]> shuffled = JavaPairRDD.fromJavaRDD(sent).partitionBy(new HashPartitioner(buckets + 1)).values();
    shuffled.collectPartitions(new int[] {buckets});
    shuffles.put(id, shuffled);
  }

  /** Returns a partition for each task, which prefers the executors that go with it. */
  @SuppressWarnings("unchecked")
  private JavaRDD<byte[]> placed(List<Tuple2<byte[], Object>> tasks) throws ReflectiveOperationException {
    ClassTag<byte[]> tag = scala.reflect.ClassTag$.MODULE$.apply(byte[].class);
    for (java.lang.reflect.Method method : SparkContext.class.getMethods()) {
      if (method.getName().equals("makeRDD") && method.getParameterCount() == 2) { // its types differ between Scalas
        return JavaRDD.fromRDD((RDD<byte[]>) method.invoke(spark.sc(), scalaList(tasks), tag), tag);
      }
    }
    throw new NoSuchMethodException("this Spark has no makeRDD");
  }

  @SuppressWarnings("deprecation")
  private static Object scalaList(List<?> list) {
    return JavaConverters.asScalaBuffer(list).toList();
  }

  static void tell(Frame frame) {
    try {
      frame.write(shell);
    } catch (IOException shellHasGone) {
      // The main thread sees that too, and exits.
    }
  }

  /** Returns the cause of a failure, without a stack trace. */
  private static String explain(Throwable failure) {
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      if (cause instanceof Worker.Failure) {
        return cause.getMessage();
      }
    }
    return (failure.getMessage() == null ? failure.toString() : failure.getMessage()).split("\n")[0];
  }

  @Override
  public void onStageSubmitted(SparkListenerStageSubmitted event) {
    jobOfStage.put(event.stageInfo().stageId(), Long.parseLong(event.properties().getProperty("spark.jobGroup.id")));
  }

  @Override
  public void onTaskStart(SparkListenerTaskStart event) {
    tell(new Frame(Frame.STARTED, jobOfStage.getOrDefault(event.stageId(), 0L), spark.defaultParallelism(), ""));
  }

  @Override
  public void onTaskEnd(SparkListenerTaskEnd event) {
    if (event.reason() != org.apache.spark.Resubmitted$.MODULE$) { // which had ended before
      tell(new Frame(Frame.ENDED, jobOfStage.getOrDefault(event.stageId(), 0L), 0, ""));
    }
  }

  @Override
  public void onApplicationEnd(SparkListenerApplicationEnd event) {
    tell(new Frame(Frame.FAILED, 0, 0, "Spark ended the application"));
  }
}
