// The standalone peer of scripts/vectors.sci: vectors ROUNDS VECTORS LENGTH
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "stir.h"

int main(int, char **args) {
  int rounds = atoi(args[1]), count = atoi(args[2]), length = atoi(args[3]);
  for (int round = 0; round < rounds; round++) {
    getchar(); // waits for its turn, if there are turns
    std::vector<std::vector<uint32_t>> vectors(count, std::vector<uint32_t>(length));
    for (int v = 0; v < count; v++)
      for (int i = 0; i < length; i++) vectors[v][i] = uint32_t(round + v * length + i) * 2654435761u;

    auto started = std::chrono::steady_clock::now();
    std::vector<uint32_t> total(length);
#pragma omp parallel for schedule(dynamic) num_threads(2)
    for (int v = 0; v < count; v++) {
      stir_values(vectors[v].data(), length);
#pragma omp critical
      for (int i = 0; i < length; i++) total[i] += vectors[v][i];
    }
    std::chrono::nanoseconds elapsed = std::chrono::steady_clock::now() - started;

    uint32_t answer = 0;
    for (uint32_t x : total) answer = 31 * answer + x;
    printf("@ %lld %u\n", (long long)elapsed.count(), answer);
    fflush(stdout);
  }
}
