package scishell;

import org.apache.spark.util.AccumulatorV2;

/**
 * Carries a task's reply to the shell. An accumulator is the one way back from a task that also
 * fills a shuffle, and Spark merges it only for an attempt that has succeeded.
 */
final class Replies extends AccumulatorV2<Frame, Long> {
  private static final long serialVersionUID = 1;

  private final long job;
  private long task;
  private byte[] reply;

  Replies(long job) {
    this.job = job;
  }

  @Override
  public void add(Frame frame) {
    task = frame.number;
    reply = frame.data;
  }

  @Override
  public void merge(AccumulatorV2<Frame, Long> other) {
    Replies from = (Replies) other;
    if (from.reply != null) {
      Driver.tell(new Frame(Frame.REPLY, job, from.task, from.reply));
    }
  }

  @Override
  public boolean isZero() {
    return reply == null;
  }

  @Override
  public Replies copy() {
    Replies copy = new Replies(job);
    copy.task = task;
    copy.reply = reply;
    return copy;
  }

  @Override
  public void reset() {
    reply = null;
  }

  @Override
  public Long value() {
    return job;
  }
}
