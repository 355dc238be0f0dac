static const char help[] =
  "The containers and graph searches of src/sparse, against plain definitions of what they do.\n\n";

#include "sparse/accumulator.h"
#include "graph/etree.h"
#include "sparse/queue.h"
#include "sparse/largest.h"
#include "analyze/symmetry.h"
#include "support/rows.h"
#include "support/suite.h"
#include "factors/packed.h"

/* The numbers have few distinct values for some seeds, and are sorted for others. */
static PetscErrorCode TestSelection(uint64_t seed)
{
  enum {
    MOST = 90
  };
  const PetscInt count = 1 + (PetscInt)(MOST * RandomReal(seed, MOST)),
                 limit = (PetscInt)((PetscReal)(count + 2) * RandomReal(seed, MOST + 1)) - 1;
  PetscScalar value[MOST];
  PetscReal   sorted[MOST], scratch[MOST];
  PetscInt    index[MOST];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < count; p++) {
    const PetscReal size = seed % 3 == 0   ? PetscFloorReal(4.0 * RandomReal(seed, p))
                           : seed % 3 == 1 ? (PetscReal)p
                                           : RandomReal(seed, p);

    value[p]  = p % 2 ? size : -size;
    sorted[p] = scratch[p] = size;
    index[p]               = p;
  }
  PetscCall(PetscSortReal(count, sorted));
  if (limit >= 1)
    Expect(KthLargest(count, limit, scratch) == sorted[count - limit], "KthLargest() is wrong for seed %d", (int)seed);
  const PetscInt kept = KeepLargest(count, limit, index, value, scratch);

  Expect(kept == (limit < 0 ? count : limit), "KeepLargest() keeps %" PetscInt_FMT " for a limit of %" PetscInt_FMT,
         kept, limit);
  for (PetscInt p = 0; p < kept; p++) {
    Expect(p == 0 || index[p] > index[p - 1], "KeepLargest() loses the order for seed %d", (int)seed);
    scratch[p] = PetscAbsScalar(value[index[p]]);
  }
  PetscCall(PetscSortReal(kept, scratch));
  for (PetscInt p = 0; p < kept; p++)
    Expect(scratch[p] == sorted[count - kept + p], "KeepLargest() drops a large entry for seed %d", (int)seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pushes and pops in random turns, beside an unsorted list. */
static PetscErrorCode TestQueue(PetscInt n)
{
  enum {
    STEPS = 600
  };
  PetscInt members[STEPS], count = 0;
  Queue    queue;

  PetscFunctionBegin;
  PetscCall(QueueCreate(n, &queue));
  for (int step = 0; step < 2 * STEPS; step++) {
    if (step < STEPS && RandomReal(1, step) < 0.6) {
      members[count] = step % 50 ? (PetscInt)((PetscReal)n * RandomReal(2, step)) : n - 1;
      QueuePush(&queue, members[count++]);
      PetscCall(PetscSortRemoveDupsInt(&count, members));
    } else {
      Expect(QueuePop(&queue) == (count ? members[0] : -1), "The queue for %" PetscInt_FMT " is wrong at step %d", n,
             step);
      if (count) PetscCall(PetscArraymove(members, members + 1, --count));
    }
  }
  PetscCall(QueueDestroy(&queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x^T A, summed in an accumulator, is A^T x; the transpose, symmetry and sorting agree with the entries. */
static PetscErrorCode TestRows(RandomKind kind, PetscInt per_row)
{
  enum {
    N = 120
  };
  PetscScalar x[N], product[N];
  Csr         A, T;
  Accumulator sum;
  PetscBool   symmetric;

  PetscFunctionBegin;
  PetscCall(RandomRowsCreate(kind, N, per_row, 1, &A));
  PetscCall(CsrIsSymmetric(&A, &symmetric));
  Expect(symmetric == (kind == RANDOM_SYMMETRIC), "CsrIsSymmetric() is wrong");
  PetscCall(CsrTranspose(&A, &T));
  PetscCall(AccumulatorCreate(N, &sum));
  AccumulatorAddRow(&sum, 5.0, &A, 0);
  AccumulatorClear(&sum);
  for (PetscInt i = 0; i < N; i++) {
    x[i] = RandomScalar(2, i);
    AccumulatorAddRow(&sum, x[i], &A, i);
  }
  PackedKernels(&(Packed){0})->multiply(&(Packed){.csr = T}, x, product);
  Expect(sum.count == N, "The accumulator has %" PetscInt_FMT " places", sum.count);
  for (PetscInt j = 0; j < N; j++)
    Expect(PetscAbsScalar(product[j] - sum.value[j]) < 1e-12, "Entry %" PetscInt_FMT " of the product is wrong", j);

  /* Mirroring the columns leaves every row in descending order. */
  for (PetscInt p = 0; p < T.count; p++) T.col[p] = N - 1 - T.col[p];
  PetscCall(CsrSortRows(&T));
  for (PetscInt j = 0; j < N; j++)
    for (PetscInt p = T.start[j]; p < T.start[j + 1]; p++)
      Expect((p == T.start[j] || T.col[p] > T.col[p - 1]) && T.val[p] == CsrEntry(&A, N - 1 - T.col[p], j),
             "Row %" PetscInt_FMT " is sorted wrongly", j);
  PetscCall(AccumulatorDestroy(&sum));
  PetscCall(CsrDestroy(&A));
  PetscCall(CsrDestroy(&T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* However many threads share the rows, they notice any one entry that differs from its mirror image. */
static PetscErrorCode TestSymmetry(int threads)
{
  Csr      A;
  Symmetry symmetry;

  PetscFunctionBegin;
  PetscCall(RandomRowsCreate(RANDOM_SYMMETRIC, 20, 3, 1, &A));
  PetscCall(SymmetryFind(&A, NULL, threads, &symmetry, NULL));
  Expect(symmetry == SYMMETRY_PLAIN, "%d threads miss the symmetry", threads);
  for (PetscInt i = 0; i < A.m; i++) {
    for (PetscInt p = A.start[i]; p < A.start[i + 1]; p++) {
      A.val[p] *= 2.0;
      PetscCall(SymmetryFind(&A, NULL, threads, &symmetry, NULL));
      Expect(!symmetry == (A.col[p] != i), "%d threads misjudge entry (%d, %d)", threads, (int)i, (int)A.col[p]);
      A.val[p] /= 2.0;
    }
  }
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor that has almost as many entries as PetscInt can count is refused more, rather than given a wrapped index. */
static PetscErrorCode TestOverflow(void)
{
  Csr     full  = {.count = PETSC_INT_MAX - 5, .capacity = PETSC_INT_MAX - 5};
  double *array = NULL;

  PetscFunctionBegin;
  ExpectError("PetscInt", CsrReserve(&full, 6));
  ExpectError("address space", ArrayResize(SIZE_MAX / 4, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The count from the elimination tree is that of eliminating the dense pattern. */
static PetscErrorCode TestFillCount(uint64_t seed)
{
  enum {
    N = 40
  };
  char      linked[N][N];
  Csr       A;
  Graph     graph;
  PetscInt *order;
  PetscReal entries, expected_entries = 0.0;

  PetscFunctionBegin;
  PetscCall(RandomRowsCreate(RANDOM_DOMINANT, N, 1 + (PetscInt)(seed % 3), seed, &A));
  PetscCall(RandomPermutationCreate(N, seed, &order));
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++)
      linked[i][j] = (char)(CsrEntry(&A, order[i], order[j]) != 0.0 || CsrEntry(&A, order[j], order[i]) != 0.0);
  for (int k = 0; k < N; k++) {
    PetscReal column = 0.0;

    for (int i = k + 1; i < N; i++) {
      column += linked[i][k];
      for (int j = k + 1; linked[i][k] && j < N; j++) linked[i][j] |= linked[k][j];
    }
    expected_entries += column;
  }
  PetscCall(GraphCreate(&A, NULL, &graph));
  PetscCall(GraphCountFill(&graph, order, &entries));
  Expect(entries == expected_entries, "The factor has %g entries, not %g", (double)expected_entries, (double)entries);
  PetscCall(GraphDestroy(&graph));
  PetscCall(PetscFree(order));
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parts of a grid hold every point once, are balanced, and cut few edges. */
static PetscErrorCode TestPartition(PetscInt parts)
{
  enum {
    SIDE = 24,
    N    = SIDE * SIDE
  };
  PetscInt order[N], offset[8], part[N], cut = 0;
  Mat      mat;
  Csr      A;
  Graph    graph;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_POISSON, 2, SIDE, 0.0}, &mat));
  PetscCall(RowsFromMatrix(&mat, &A));
  PetscCall(GraphCreate(&A, NULL, &graph));
  PetscCall(GraphPartition(&graph, parts, order, offset));
  for (PetscInt v = 0; v < N; v++) part[v] = -1;
  for (PetscInt p = 0; p < parts; p++) {
    Expect(PetscAbsInt(parts * (offset[p + 1] - offset[p]) - N) < N / 10,
           "Part %" PetscInt_FMT " of %" PetscInt_FMT " is out of balance", p, parts);
    for (PetscInt k = offset[p]; k < offset[p + 1]; k++) part[order[k]] = p;
  }
  for (PetscInt v = 0; v < N; v++) {
    Expect(part[v] >= 0, "Point %" PetscInt_FMT " is in no part", v);
    for (PetscInt p = graph.start[v]; p < graph.start[v + 1]; p++) cut += part[graph.neighbor[p]] < part[v];
  }
  Expect(cut <= 2 * SIDE * (parts - 1), "%" PetscInt_FMT " parts cut %" PetscInt_FMT " edges", parts, cut);
  PetscCall(GraphDestroy(&graph));
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  for (uint64_t seed = 0; seed < 600; seed++) PetscCall(TestSelection(seed));
  for (PetscInt n = 1; n < 3000000; n *= 8) PetscCall(TestQueue(n));
  for (RandomKind kind = RANDOM_DOMINANT; kind <= RANDOM_SHUFFLED; kind++)
    PetscCall(TestRows(kind, kind == RANDOM_DOMINANT ? 100 : 4));
  for (int threads = 1; threads <= 3; threads++) PetscCall(TestSymmetry(threads));
  PetscCall(TestOverflow());
  for (uint64_t seed = 0; seed < 12; seed++) PetscCall(TestFillCount(seed));
  for (PetscInt parts = 1; parts < 8; parts++) PetscCall(TestPartition(parts));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
