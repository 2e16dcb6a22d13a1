package scishell;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;

/** One message on a pipe. frame.go has the same kinds, and says what they mean. */
final class Frame {
  static final int PLAN = 1, NEAR = 2, TASK = 3, RUN = 4, CANCEL = 5, RELEASE = 6, READY = 7,
      STARTED = 8, ENDED = 9, REPLY = 10, DONE = 11, FAILED = 12, MESSAGE = 13;

  final int kind;
  final long id;
  final long number;
  final byte[] data;

  Frame(int kind, long id, long number, byte[] data) {
    this.kind = kind;
    this.id = id;
    this.number = number;
    this.data = data;
  }

  Frame(int kind, long id, long number, String text) {
    this(kind, id, number, text.getBytes(StandardCharsets.UTF_8));
  }

  String text() {
    return new String(data, StandardCharsets.UTF_8);
  }

  static Frame read(DataInputStream in) throws IOException {
    Frame frame = new Frame(in.readByte(), in.readLong(), in.readLong(), new byte[in.readInt()]);
    in.readFully(frame.data);
    return frame;
  }

  void write(DataOutputStream out) throws IOException {
    synchronized (out) {
      out.writeByte(kind);
      out.writeLong(id);
      out.writeLong(number);
      out.writeInt(data.length);
      out.write(data);
      out.flush();
    }
  }
}
