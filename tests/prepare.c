static const char help[] =
  "Each scaling does what its name says, and the matching is the best of all permutations.\n\n";

#include "analyze/transform.h"
#include "sparse/permutation.h"
#include "support/rows.h"
#include "support/suite.h"

enum {
  MOST = 7 /* rows for a search through all permutations */
};

/* Magnitudes over several decades, or for some seeds only two, so that there are ties. Some entries are stored
   zeros. */
static PetscErrorCode ScatteredCreate(uint64_t seed, Csr *A)
{
  const PetscInt  n       = 1 + (PetscInt)(MOST * RandomReal(seed, 0));
  const PetscReal density = 0.3 + 0.7 * RandomReal(seed, 1);

  PetscFunctionBegin;
  PetscCall(CsrCreate(n, n, n * n, A));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j < n; j++) {
      const uint64_t  place = 2 + 2 * (uint64_t)(i * n + j);
      const PetscReal draw  = RandomReal(seed, place + 1);

      if (RandomReal(seed, place) < density)
        CsrAppend(A, j,
                  draw < 0.1   ? 0.0
                  : seed % 3   ? RandomScalar(~seed, place) * PetscPowReal(1e6, draw)
                  : draw < 0.6 ? 1.0
                               : -2.0);
    }
    CsrEndRow(A, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest product of one entry from each row and each column. best[S] is that for the first |S| rows and the set S
   of columns. */
static PetscReal BestProduct(const Csr *A)
{
  PetscReal best[1 << MOST] = {1.0};

  for (unsigned set = 1; set < 1U << A->n; set++)
    for (int j = 0; j < A->n; j++)
      if (set >> j & 1)
        best[set] =
          PetscMax(best[set], best[set ^ 1U << j] * PetscAbsScalar(CsrEntry(A, __builtin_popcount(set) - 1, j)));
  return best[(1 << A->n) - 1];
}

static PetscErrorCode Prepare(const Csr *A, RobustPCScaling scaling, RobustPCMatching matching, const char *ordering,
                              Transform *transform, Csr *B)
{
  Preparation preparation = {.scaling = scaling, .matching = matching};

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(preparation.ordering, ordering, sizeof(preparation.ordering)));
  PetscCall(TransformCreate(A, &preparation, transform));
  PetscCall(TransformMatrix(transform, A, PETSC_TRUE, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matched diagonal survives the ordering, and the duals scale it to 1 and nothing else above 1. A singular pattern
   still gives a permutation. */
static PetscErrorCode TestMatching(uint64_t seed, int *nonsingular)
{
  Csr       A, B;
  Transform transform;
  PetscReal product = 1.0;
  unsigned  seen    = 0;

  PetscFunctionBegin;
  PetscCall(ScatteredCreate(seed, &A));
  PetscCall(Prepare(&A, ROBUSTPC_SCALING_MATCHING, ROBUSTPC_MATCHING_ON, seed % 2 ? MATORDERINGRCM : MATORDERINGNATURAL,
                    &transform, &B));
  for (PetscInt k = 0; k < A.m; k++) {
    product *= PetscAbsScalar(CsrEntry(&A, Permuted(transform.rows, k), Permuted(transform.columns, k)));
    seen |= 1U << Permuted(transform.rows, k);
  }
  const PetscReal best = BestProduct(&A);

  Expect(seen + 1 == 1U << A.m, "Seed %d gives no permutation", (int)seed);
  Expect(product >= best * (1.0 - 1e-10), "For seed %d the product is %g, and could be %g", (int)seed, (double)product,
         (double)best);
  Expect(CsrFindNotFinite(&B) < 0, "For seed %d the scaling is not finite", (int)seed);
  for (PetscInt i = 0; best > 0.0 && i < B.m; i++) {
    Expect(PetscAbsReal(PetscAbsScalar(CsrEntry(&B, i, i)) - 1.0) < 1e-10,
           "For seed %d a matched entry is not scaled to 1", (int)seed);
    for (PetscInt p = B.start[i]; p < B.start[i + 1]; p++)
      Expect(PetscAbsScalar(B.val[p]) < 1.0 + 1e-10, "For seed %d a scaled entry exceeds 1", (int)seed);
  }
  *nonsingular += best > 0.0;
  PetscCall(CsrDestroy(&B));
  PetscCall(TransformDestroy(&transform));
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far the norms of the rows are from 1, at most. */
static PetscReal DistanceFromUnitRows(const Csr *A, NormType kind)
{
  PetscReal distance = 0.0;

  for (PetscInt i = 0; i < A->m; i++) {
    PetscReal norm = 0.0;

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      norm = kind == NORM_2 ? hypot(norm, PetscAbsScalar(A->val[p])) : PetscMax(norm, PetscAbsScalar(A->val[p]));
    distance = PetscMax(distance, PetscAbsReal(norm - 1.0));
  }
  return distance;
}

/* The squares of the entries overflow or underflow at the extreme factors. */
static PetscErrorCode TestScalings(PetscReal factor)
{
  const struct {
    RobustPCScaling scaling;
    NormType        norm;
    PetscReal       rows, columns; /* how near 1 their norms must be */
  } claims[] = {{ROBUSTPC_SCALING_MAX, NORM_INFINITY, 1e-14, 1e-14},
                {ROBUSTPC_SCALING_COLUMN, NORM_2, INFINITY, 1e-14},
                {ROBUSTPC_SCALING_COLUMN_ROW, NORM_2, 1e-14, INFINITY},
                {ROBUSTPC_SCALING_ROW_COLUMN, NORM_2, INFINITY, 1e-14},
                {ROBUSTPC_SCALING_RUIZ, NORM_INFINITY, 0.5, 0.5}};
  Mat mat;
  Csr A, B, T;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, RANDOM_SHUFFLED, 60, 4, 1, &mat));
  PetscCall(MatrixScaleRandomly(mat, 4.0, PETSC_TRUE, 1));
  PetscCall(MatScale(mat, factor));
  PetscCall(RowsFromMatrix(&mat, &A));
  for (int k = 0; k < LENGTH(claims); k++) {
    Transform transform;

    PetscCall(Prepare(&A, claims[k].scaling, ROBUSTPC_MATCHING_OFF, MATORDERINGND, &transform, &B));
    PetscCall(CsrTranspose(&B, &T));
    const PetscReal rows = DistanceFromUnitRows(&B, claims[k].norm), columns = DistanceFromUnitRows(&T, claims[k].norm);

    Expect(rows <= claims[k].rows && columns <= claims[k].columns,
           "At a scale of %g, %s leaves rows %g and columns %g from unit norm", (double)factor,
           RobustPCScalings[claims[k].scaling], (double)rows, (double)columns);
    PetscCall(CsrDestroy(&B));
    PetscCall(CsrDestroy(&T));
    PetscCall(TransformDestroy(&transform));
  }
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRuizKeepsSymmetry(void)
{
  Csr       A, B;
  Transform transform;
  PetscBool symmetric;

  PetscFunctionBegin;
  PetscCall(RandomRowsCreate(RANDOM_SYMMETRIC, 60, 4, 1, &A));
  PetscCall(Prepare(&A, ROBUSTPC_SCALING_RUIZ, ROBUSTPC_MATCHING_AUTO, MATORDERINGRCM, &transform, &B));
  PetscCall(CsrIsSymmetric(&B, &symmetric));
  Expect(symmetric && TransformIsSymmetric(&transform) && !transform.matched,
         "A dominant symmetric matrix has lost its symmetry");
  PetscCall(CsrDestroy(&B));
  PetscCall(TransformDestroy(&transform));
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const int seeds       = 1500;
  int       nonsingular = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  for (int seed = 0; seed < seeds; seed++) PetscCall(TestMatching((uint64_t)seed, &nonsingular));
  Expect(nonsingular > seeds / 2 && nonsingular < seeds, "%d of the patterns were nonsingular", nonsingular);
  PetscCall(TestScalings(1.0));
  PetscCall(TestScalings(1e200));
  PetscCall(TestScalings(1e-200));
  PetscCall(TestRuizKeepsSymmetry());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
