#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef SCI_KERNEL_TYPES
#define SCI_KERNEL_TYPES

// Returns zeroed room for count values. It lasts until the kernel returns, and is never freed by hand.
void *sci_alloc(int64_t count, size_t size);

// Fails the action with a message, formatted as by printf.
__attribute__((noreturn, format(printf, 1, 2))) void sci_fail(const char *format, ...);

#ifdef __cplusplus
#include <algorithm>
#include <initializer_list>
#include <numeric>
#include <stdexcept>
#include <string>
#include <vector>

namespace sci {

// A Go slice. As in Go, a copy shares the elements.
template <class T> struct Slice {
  T *ptr = nullptr;
  int64_t len = 0, cap = 0;

  Slice() = default;
  explicit Slice(int64_t count) : ptr(static_cast<T *>(sci_alloc(count, sizeof(T)))), len(count), cap(count) {}
  Slice(std::initializer_list<T> values) : Slice(int64_t(values.size())) { std::copy(values.begin(), values.end(), ptr); }
  template <class U> Slice(const std::vector<U> &values) : Slice(int64_t(values.size())) { std::copy(values.begin(), values.end(), ptr); }

  size_t size() const { return size_t(len); }
  bool empty() const { return len == 0; }
  T *data() const { return ptr; }
  T *begin() const { return ptr; }
  T *end() const { return ptr + len; }
  T &operator[](int64_t i) const { return ptr[i]; }
  T &at(int64_t i) const {
    if (i < 0 || i >= len) sci_fail("index %lld is out of range for a slice of length %lld", (long long)i, (long long)len);
    return ptr[i];
  }
  void resize(int64_t count) {
    if (count < 0 || count > cap) {
      Slice larger(count < 0 ? count : std::max(count, 2 * cap));
      std::copy(begin(), end(), larger.ptr);
      ptr = larger.ptr, cap = larger.cap;
    } else if (count > len) {
      std::fill(end(), ptr + count, T());
    }
    len = count;
  }
  void push_back(T value) {
    resize(len + 1);
    ptr[len - 1] = value;
  }
};

// A Go string: bytes, with no zero after them.
struct String {
  char *ptr = nullptr;
  int64_t len = 0;

  String() = default;
  String(const char *text, size_t length) : ptr(static_cast<char *>(sci_alloc(int64_t(length), 1))), len(int64_t(length)) { memcpy(ptr, text, length); }
  String(const char *text) : String(text, strlen(text)) {}
  String(const std::string &text) : String(text.data(), text.size()) {}

  size_t size() const { return size_t(len); }
  bool empty() const { return len == 0; }
  char *data() const { return ptr; }
  char *begin() const { return ptr; }
  char *end() const { return ptr + len; }
  char &operator[](int64_t i) const { return ptr[i]; }
  std::string str() const { return std::string(begin(), end()); }
  operator std::string() const { return str(); }
  bool operator==(const String &other) const { return len == other.len && std::equal(begin(), end(), other.ptr); }
  bool operator!=(const String &other) const { return !(*this == other); }
};

} // namespace sci

#else

// A Go string: bytes, with no zero after them.
typedef struct {
  char *ptr;
  int64_t len;
} sci_string;

// Gives a slice or string count zeroed elements.
#define SCI_MAKE(slice, count) ((slice).len = (count), (slice).ptr = sci_alloc((slice).len, sizeof *(slice).ptr))

#endif
#endif
