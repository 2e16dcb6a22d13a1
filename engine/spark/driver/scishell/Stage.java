package scishell;

import java.io.IOException;
import java.util.Collections;
import java.util.Iterator;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.function.Function2;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.util.TaskCompletionListener;
import scala.Tuple2;

/** Passes a partition through the executor's worker, and gives the messages that it sends, by bucket. */
final class Stage implements Function2<Integer, Iterator<byte[]>, Iterator<Tuple2<Integer, byte[]>>> {
  private static final long serialVersionUID = 1;

  private final long job;
  /** The plan and, if the partitions are buckets of messages, the task for each. */
  private final Broadcast<byte[][]> shared;
  private final Replies replies;

  Stage(long job, Broadcast<byte[][]> shared, Replies replies) {
    this.job = job;
    this.shared = shared;
    this.replies = replies;
  }

  @Override
  public Iterator<Tuple2<Integer, byte[]>> call(Integer index, Iterator<byte[]> input) throws IOException {
    byte[][] parts = shared.value();
    if (parts.length > 1 && index + 1 == parts.length) {
      return Collections.emptyIterator(); // the bucket that is always empty
    }
    Worker.Call call = Worker.call();
    TaskContext.get().addTaskCompletionListener((TaskCompletionListener) context -> call.close());
    byte[] task = parts.length > 1 ? parts[index + 1] : input.next();
    while (input.hasNext()) {
      call.send(Frame.MESSAGE, 0, input.next());
    }
    call.send(Frame.TASK, job, task);

    return new Iterator<>() {
      private Frame frame;

      @Override
      public boolean hasNext() {
        while (frame == null || frame.kind == Frame.PLAN) {
          if ((frame = call.receive()).kind == Frame.PLAN) {
            call.send(Frame.PLAN, job, parts[0]);
          } else if (frame.kind == Frame.REPLY) {
            replies.add(new Frame(Frame.REPLY, job, index, frame.data));
          }
        }
        return frame.kind == Frame.MESSAGE;
      }

      @Override
      public Tuple2<Integer, byte[]> next() {
        hasNext();
        Tuple2<Integer, byte[]> message = new Tuple2<>((int) frame.number, frame.data);
        frame = null;
        return message;
      }
    };
  }
}
