/* Compiles simd_kernels.h for AVX2 and for AVX-512. A Vector holds entries, and a Wide holds scalars. A Part is a mask
   of the first lanes, by which the end of a column is read and written without a loop of its own. */
#include "dense/simd.h"

const SimdKernels *simd_kernels;

#if defined(__x86_64__) && defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_COMPLEX)
  #include <immintrin.h>

  #if defined(SINGLE_ENTRIES)
    #define ByEntry(single, wide) single
  #else
    #define ByEntry(single, wide) wide
  #endif

static const int64_t lane_masks[] = {-1, -1, -1, -1, 0, 0, 0, 0};

  #define Named(name)           name##256
  #define TARGET                __attribute__((target("avx2,fma")))
  #define BYTES                 32
  #define TILE_COLUMNS          4
  #define Part                  __m256i
  #define FirstBytes(count)     ((const char *)lane_masks + 32 - (count))
  #define PartOf(count, type)   _mm256_loadu_si256((const __m256i *)FirstBytes((count) * sizeof(type)))
  #define LoadWide(p, part)     _mm256_maskload_pd(p, part)
  #define StoreWide(p, part, v) _mm256_maskstore_pd(p, part, v)
  #define Load(p, part)         ByEntry(_mm256_maskload_ps, _mm256_maskload_pd)(p, part)
  #define Store(p, part, v)     ByEntry(_mm256_maskstore_ps, _mm256_maskstore_pd)(p, part, v)
  #define LoadHalf(p, part)     _mm_maskload_ps(p, _mm256_castsi256_si128(part))
  #define WidenAll(p)           ByEntry(_mm256_cvtps_pd(_mm_loadu_ps(p)), _mm256_loadu_pd(p))
  #define Widen(p, part)        ByEntry(_mm256_cvtps_pd(LoadHalf(p, part)), LoadWide(p, part))
  #define LargerBits(a, b)      ((a) ^ (((a) ^ (b)) & ((b) > (a))))
  #define LargestBits(v) \
    __extension__({ \
      __typeof__((v)[0]) best = 0; \
      for (int lane = 0; lane < LANES; lane++) best = PetscMax(best, (v)[lane]); \
      best; \
    })
  #include "dense/simd_kernels.h"

  #define Named(name)           name##512
  #define TARGET                __attribute__((target("avx512f,avx512vl,avx512dq,fma,popcnt")))
  #define BYTES                 64
  #define TILE_COLUMNS          8
  #define Part                  __mmask16
  #define PartOf(count, type)   ((Part)((1U << (count)) - 1))
  #define LoadWide(p, part)     _mm512_maskz_loadu_pd(part, p)
  #define StoreWide(p, part, v) _mm512_mask_storeu_pd(p, part, v)
  #define Load(p, part)         ByEntry(_mm512_maskz_loadu_ps, _mm512_maskz_loadu_pd)(part, p)
  #define Store(p, part, v)     ByEntry(_mm512_mask_storeu_ps, _mm512_mask_storeu_pd)(p, part, v)
  #define WidenAll(p)           ByEntry(_mm512_cvtps_pd(_mm256_loadu_ps(p)), _mm512_loadu_pd(p))
  #define Widen(p, part)        ByEntry(_mm512_cvtps_pd(_mm256_maskz_loadu_ps(part, p)), LoadWide(p, part))
  #define LargerBits(a, b)      (Bits) ByEntry(_mm512_max_epi32, _mm512_max_epi64)((__m512i)(a), (__m512i)(b))
  #define LargestBits(v)        ByEntry(_mm512_reduce_max_epi32, _mm512_reduce_max_epi64)((__m512i)(v))
  #include "dense/simd_kernels.h"

void SimdSelect(int bits)
{
  __builtin_cpu_init();
  simd_kernels = NULL;
  if (bits >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) simd_kernels = &kernels256;
  if (bits >= 512 && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
    simd_kernels = &kernels512;
}

__attribute__((constructor)) static void SelectWidest(void)
{
  SimdSelect(512);
}
#else
void SimdSelect(int bits)
{
}
#endif
