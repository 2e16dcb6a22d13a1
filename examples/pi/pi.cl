// Fusing the multiplications with the addition would round otherwise than the Go twin does.
#pragma OPENCL FP_CONTRACT OFF

// One work item for each dart.
__kernel void score(__global const float *x, __global const float *y, __global int *hits) {
  size_t i = get_global_id(0);
  if (x[i] * x[i] + y[i] * y[i] < 1.0f) atomic_inc(hits);
}
