/* A product of dense matrices that needs no BLAS (Goto and van de Geijn). Blocks of both factors are copied so that the
   innermost loop reads them in order, and keeps a tile of the result in registers. */
#include "dense/product.h"

#if HAVE_OWN_PRODUCT
typedef Entry Vector __attribute__((vector_size(32)));

enum {
  LANES = sizeof(Vector) / sizeof(Entry),
  /* A tile fills 12 of the 16 registers of AVX2. The block of A fits the second cache, and a tile's columns of B the
     first. */
  TILE_ROWS     = 2 * LANES,
  TILE_COLUMNS  = 6,
  BLOCK_ROWS    = 8 * TILE_ROWS,
  BLOCK_COLUMNS = 40 * TILE_COLUMNS,
  BLOCK_DEPTH   = 240
};

VECTORIZED static void PackLeft(ptrdiff_t m, ptrdiff_t k, Block A, Entry *restrict packed)
{
  const ptrdiff_t whole = m - m % TILE_ROWS;

  for (ptrdiff_t p = 0; p < k; p++) {
    const Entry *column = A.a + p * A.ld;

    for (ptrdiff_t i = 0; i < whole; i += TILE_ROWS)
      memcpy(packed + i * k + p * TILE_ROWS, column + i, TILE_ROWS * sizeof(Entry));
    for (ptrdiff_t i = 0; i < TILE_ROWS && whole < m; i++)
      packed[whole * k + p * TILE_ROWS + i] = whole + i < m ? column[whole + i] : 0;
  }
}

/* Entry (p, j) is b[p * down + j * across]. */
static void PackRight(ptrdiff_t k, ptrdiff_t n, const Entry *b, ptrdiff_t down, ptrdiff_t across,
                      Entry *restrict packed)
{
  for (ptrdiff_t j = 0; j < n; j += TILE_COLUMNS) {
    for (ptrdiff_t p = 0; p < k; p++, packed += TILE_COLUMNS) {
      if (across == 1 && j + TILE_COLUMNS <= n) memcpy(packed, b + p * down + j, TILE_COLUMNS * sizeof(Entry));
      else
        for (ptrdiff_t c = 0; c < TILE_COLUMNS; c++) packed[c] = j + c < n ? b[p * down + (j + c) * across] : 0;
    }
  }
}

/* The first m rows and n columns of a tile of C gain `sign` times the product. */
VECTORIZED static void AddTile(ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, Entry sign, const Vector *a, const Entry *b,
                               Block C)
{
  Vector sum[TILE_COLUMNS][2] = {{{0}}};

  for (ptrdiff_t j = 0; j < n; j++) __builtin_prefetch(C.a + j * C.ld + m - 1, 1);
  #pragma GCC unroll 4
  for (ptrdiff_t p = 0; p < k; p++, a += 2, b += TILE_COLUMNS) {
  #pragma GCC unroll 6
    for (int j = 0; j < TILE_COLUMNS; j++) {
      sum[j][0] += a[0] * b[j];
      sum[j][1] += a[1] * b[j];
    }
  }
  #pragma GCC unroll 6
  for (int j = 0; j < TILE_COLUMNS; j++) {
    if (j == n) break;
    const Vector terms[2] = {sign * sum[j][0], sign * sum[j][1]};
    Entry       *column   = C.a + j * C.ld;
    Vector       c;

    for (ptrdiff_t half = 0; half < 2 && m == TILE_ROWS; half++) {
      memcpy(&c, column + half * LANES, sizeof(c));
      c += terms[half];
      memcpy(column + half * LANES, &c, sizeof(c));
    }
    for (ptrdiff_t i = 0; i < m && m < TILE_ROWS; i++) column[i] += terms[i / LANES][i % LANES];
  }
}

void MultiplyWithoutBlas(PetscBool subtract, ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, Block A, char op, Block B, Block C)
{
  const ptrdiff_t down = op == 'N' ? 1 : B.ld, across = op == 'N' ? B.ld : 1;
  Vector          left[BLOCK_ROWS / LANES * BLOCK_DEPTH];
  Entry           right[BLOCK_COLUMNS * BLOCK_DEPTH];

  for (ptrdiff_t j = 0; j < n && !subtract; j++) memset(BlockAt(C, 0, j).a, 0, (size_t)m * sizeof(Entry));
  for (ptrdiff_t J = 0; J < n; J += BLOCK_COLUMNS) {
    for (ptrdiff_t P = 0; P < k; P += BLOCK_DEPTH) {
      const ptrdiff_t columns = PetscMin(n - J, BLOCK_COLUMNS), depth = PetscMin(k - P, BLOCK_DEPTH);

      PackRight(depth, columns, B.a + P * down + J * across, down, across, right);
      for (ptrdiff_t top = 0; top < m; top += BLOCK_ROWS) {
        const ptrdiff_t rows = PetscMin(m - top, BLOCK_ROWS);

        PackLeft(rows, depth, BlockAt(A, top, P), (Entry *)left);
        for (ptrdiff_t j = 0; j < columns; j += TILE_COLUMNS)
          for (ptrdiff_t i = 0; i < rows; i += TILE_ROWS)
            AddTile(PetscMin(rows - i, TILE_ROWS), PetscMin(columns - j, TILE_COLUMNS), depth, subtract ? -1 : 1,
                    left + i / LANES * depth, right + j * depth, BlockAt(C, top + i, J + j));
      }
    }
  }
}
#endif
