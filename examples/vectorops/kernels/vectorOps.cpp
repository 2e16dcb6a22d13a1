#include "vectorOps.h"

Vector twice(Vector in) {
  for (int32_t &x : in.Data) x *= 2;
  return in;
}

Vector add(Vector a, Vector b) {
  if (a.Data.size() != b.Data.size()) throw std::length_error("the vectors differ in length");
  for (size_t i = 0; i < a.Data.size(); i++) a.Data[i] += b.Data[i];
  return a;
}
