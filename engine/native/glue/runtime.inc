#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#if defined(__GLIBC__)
#include <execinfo.h>
#endif

#ifdef __cplusplus
#define SCI_EXPORT extern "C" __attribute__((visibility("default")))
#else
#define SCI_EXPORT __attribute__((visibility("default")))
#endif

// The head of the memory that is shared with the session. Places are offsets from it.
typedef struct {
  int64_t entry, in, out, slots, count;
  volatile int64_t done;
  int64_t top, pause, size;
  int64_t depth, frames[32];
  char message[4096];
} sci_call;

static sci_call *sci_current; // null while the library is being loaded

static void sci_leave_message(const char *kind, const char *text) {
  snprintf(sci_current->message, sizeof sci_current->message, "%s%s", kind, text);
}

#ifdef __cplusplus
struct sci_failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};
#define SCI_GUARD(loop)                                                                  \
  try {                                                                                  \
    loop;                                                                                \
  } catch (const sci_failure &e) {                                                       \
    return sci_leave_message("", e.what()), 1;                                           \
  } catch (const std::exception &e) {                                                    \
    return sci_leave_message("exception: ", e.what()), 1;                                \
  } catch (const std::string &text) {                                                    \
    return sci_leave_message("exception: ", text.c_str()), 1;                            \
  } catch (const char *text) {                                                           \
    return sci_leave_message("exception: ", text), 1;                                    \
  } catch (...) {                                                                        \
    return sci_leave_message("an exception that is not a std::exception", ""), 1;        \
  }
#else
static __thread jmp_buf *sci_way_out; // null on the kernel's own threads
#define SCI_GUARD(loop)                                                                  \
  jmp_buf way_out;                                                                       \
  if (setjmp(way_out)) return 1;                                                         \
  sci_way_out = &way_out;                                                                \
  loop;
#endif

void sci_fail(const char *format, ...) {
  char text[4000];
  va_list values;
  va_start(values, format);
  vsnprintf(text, sizeof text, format, values);
  va_end(values);
#ifdef __cplusplus
  throw sci_failure(text);
#else
  if (sci_way_out) {
    sci_leave_message("", text);
    longjmp(*sci_way_out, 1);
  }
  fprintf(stderr, "%s\n", text);
  abort();
#endif
}

void *sci_alloc(int64_t count, size_t size) {
  if (count < 0) sci_fail("a slice cannot have the length %lld", (long long)count);
  if (!sci_current) return calloc((size_t)count + 1, size);
  if (size == 0 || count <= sci_current->size / (int64_t)size) {
    int64_t bytes = count * (int64_t)size, slack = bytes < 64 ? 7 : 63;
    int64_t at = (__atomic_fetch_add(&sci_current->top, bytes + slack, __ATOMIC_RELAXED) + slack) & ~slack;
    if (at + bytes <= sci_current->size) return memset((char *)sci_current + at, 0, (size_t)bytes);
  }
  sci_fail("there is no room for %lld more values in the %lld MB of shared memory", (long long)count, (long long)(sci_current->size >> 20));
}

// Returns the address of the values in shared memory, copying them there if they lie elsewhere.
__attribute__((unused)) static void *sci_share(void *values, int64_t count, size_t size) {
  if (count == 0 || (uintptr_t)values - (uintptr_t)sci_current < (uintptr_t)sci_current->size) return values;
  return memcpy(sci_alloc(count, size), values, (size_t)count * size);
}

#if defined(__GLIBC__)
extern const char __ehdr_start __attribute__((visibility("hidden"))); // where this library begins

// Leaves the chain of calls for the session to find the line by, and dies of the signal.
static void sci_on_crash(int number) {
  void *frames[34];
  int depth = backtrace(frames, 34);
  for (int i = 2; i < depth; i++) { // after this handler and its return
    sci_current->frames[i - 2] = (int64_t)((uintptr_t)frames[i] - (uintptr_t)&__ehdr_start) - (i > 2);
    sci_current->depth = i - 1;
  }
  raise(number);
}

static void sci_watch_for_crashes(void) {
  static const int fatal[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
  void *frame;
  backtrace(&frame, 1); // the first call loads code, which a handler must not
  struct sigaction action;
  memset(&action, 0, sizeof action);
  action.sa_handler = sci_on_crash;
  action.sa_flags = SA_ONSTACK | SA_RESETHAND;
  for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++) sigaction(fatal[i], &action, NULL);
}
#else
static void sci_watch_for_crashes(void) {}
#endif

SCI_EXPORT void sci_start(sci_call *call) {
  sci_current = call;
  setvbuf(stdout, NULL, _IOLBF, 0); // so that a crash loses no whole line
  sci_watch_for_crashes();
}

#ifndef SCI_BUILT_WITH
#define SCI_BUILT_WITH "unknown"
#endif
#ifdef __clang__
#define SCI_COMPILER __VERSION__
#else
#define SCI_COMPILER "GCC " __VERSION__
#endif
SCI_EXPORT const char *sci_built_with(void) { return SCI_COMPILER "\n" SCI_BUILT_WITH; }
