package scishell;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.File;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.apache.spark.SparkEnv;
import org.apache.spark.SparkFiles;
import org.apache.spark.TaskKilledException;

/** The process that does the work of all tasks of one executor. It ends when its input does. */
final class Worker {
  private static final int PATIENCE_SECONDS = 10;

  private static Worker current;

  private final String host = SparkEnv.get().blockManager().blockManagerId().host();
  private final Process process;
  private final DataOutputStream out;
  private final Map<Long, Call> calls = new ConcurrentHashMap<>();
  private long lastCall;
  private volatile boolean ended;

  /** A failure whose message is meant for the user. */
  static final class Failure extends RuntimeException {
    private static final long serialVersionUID = 1;

    Failure(String message) {
      super(message);
    }
  }

  /** Begins a task, and starts a worker if there is none. */
  static synchronized Call call() {
    if (current == null || current.ended) {
      current = new Worker();
    }
    return current.new Call();
  }

  private Worker() {
    SparkEnv env = SparkEnv.get();
    File executable = new File(SparkFiles.get("scishell")).getAbsoluteFile();
    executable.setExecutable(true);
    try {
      process = new ProcessBuilder(executable.getPath(), "worker", "--host", host,
          "--executor", "executor_" + host + "_" + env.executorId(),
          "--workers", env.conf().get("spark.executor.cores", Integer.toString(Runtime.getRuntime().availableProcessors())),
          "--memory", env.conf().get("spark.scishell.memory", Runtime.getRuntime().maxMemory() / 1024 + "K"))
          .redirectError(ProcessBuilder.Redirect.INHERIT).start();
    } catch (IOException failure) {
      throw new Failure("scishell cannot be started on " + host + " (" + failure.getMessage()
          + "); executors need the shell's system and kind of processor, and a work folder where programs may run");
    }
    out = new DataOutputStream(new BufferedOutputStream(process.getOutputStream(), 1 << 16));
    Thread reader = new Thread(this::read, "scishell worker");
    reader.setDaemon(true);
    reader.start();
  }

  private void read() {
    try (DataInputStream in = new DataInputStream(new BufferedInputStream(process.getInputStream(), 1 << 16))) {
      while (true) {
        Frame frame = Frame.read(in);
        Call call;
        do {
          call = calls.get(frame.id);
        } while (call != null && !call.frames.offer(frame, 100, TimeUnit.MILLISECONDS));
      }
    } catch (IOException | InterruptedException end) {
      ended = true;
    }
  }

  private Failure death() {
    ended = true;
    return new Failure("scishell's worker on " + host + " ended with status " + stop()
        + "; the executor's log has its last words, and if it ran out of memory, --conf spark.scishell.memory=SIZE sets its share");
  }

  private int stop() {
    try {
      process.getOutputStream().close();
    } catch (IOException gone) {
      // It has ended already.
    }
    return process.onExit().orTimeout(PATIENCE_SECONDS, TimeUnit.SECONDS)
        .exceptionally(late -> process.destroyForcibly().onExit().join()).join().exitValue();
  }

  /** One task's conversation with the worker. */
  final class Call {
    private final long id = ++lastCall;
    private final BlockingQueue<Frame> frames = new ArrayBlockingQueue<>(16);
    private boolean answered;

    Call() {
      calls.put(id, this);
    }

    void send(int kind, long number, byte[] data) {
      try {
        new Frame(kind, id, number, data).write(out);
      } catch (IOException closed) {
        throw death();
      }
    }

    Frame receive() {
      try {
        for (boolean last = false; !last; ) {
          last = ended;
          Frame frame = frames.poll(100, TimeUnit.MILLISECONDS);
          if (frame != null) {
            answered = frame.kind == Frame.REPLY;
            return frame;
          }
        }
      } catch (InterruptedException killed) {
        throw new TaskKilledException();
      }
      throw death();
    }

    /** Stops a task that is unfinished. A worker that is left idle by that goes too, with all that it started. */
    void close() {
      synchronized (Worker.class) {
        calls.remove(id);
        if (answered || ended) {
          return;
        }
        if (!calls.isEmpty()) {
          send(Frame.CANCEL, 0, new byte[0]);
          return;
        }
        ended = true;
      }
      stop();
    }
  }
}
