static const char help[] =
  "Every kernel, portable or chosen for this processor, against dense arithmetic and against each other.\n\n";

#include "factors/packed.h"
#include "support/suite.h"

enum {
  N = 70
};

typedef enum {
  LOWER,
  UPPER,
  LOWER_TRANSPOSE,
  UPPER_TRANSPOSE,
  MULTIPLY,
  ADD_TRANSPOSE,
  LOWER_BLOCK,
  UPPER_BLOCK,
  UPPER_TRANSPOSE_BLOCK,
  KERNELS
} Kernel;

/* The side of the diagonal on which a kernel's matrix lies, 0 for both; and whether it is transposed. */
static const int side_of[KERNELS] = {-1, 1, -1, 1, 0, 0, -1, 1, 1}, transposed[KERNELS] = {0, 0, 1, 1, 0, 1, 0, 0, 1};

/* Rows of every length from empty to full, so that each remainder of an unrolled loop occurs. The values are exact in
   single precision. */
static PetscErrorCode PackedCreate(int side, RobustPCPrecision precision, uint64_t seed, PetscScalar dense[N][N],
                                   Packed *A)
{
  PetscFunctionBegin;
  *A = (Packed){0};
  PetscCall(CsrCreate(N, N, N * N, &A->csr));
  for (PetscInt i = 0; i < N; i++) {
    const PetscReal density = 1.4 * RandomReal(seed, i) - 0.2;

    for (PetscInt j = 0; j < N; j++) {
      const PetscBool stored = Truth((side == 0 || side * (j - i) > 0) && RandomReal(seed + 1, i * N + j) < density);

      dense[i][j] = stored ? (SingleScalar)(0.1 * RandomScalar(seed, i * N + j)) : 0.0F;
      if (stored) CsrAppend(&A->csr, j, dense[i][j]);
    }
    CsrEndRow(&A->csr, i);
  }
  PetscCall(PackedFinish(A, NULL, NULL, precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x holds a copy of b. */
static void Run(const Kernels *kernels, Kernel kernel, const Packed *A, const PetscScalar *d, const PetscScalar *b,
                PetscScalar *x)
{
  switch (kernel) {
  case LOWER:
    kernels->lower(A, b, x);
    break;
  case UPPER:
    kernels->upper(A, d, x);
    break;
  case LOWER_TRANSPOSE:
    kernels->lower_transpose(A, x);
    break;
  case UPPER_TRANSPOSE:
    kernels->upper_transpose(A, x);
    break;
  case MULTIPLY:
    kernels->multiply(A, b, x);
    break;
  case ADD_TRANSPOSE:
    kernels->add_transpose(A, b, x);
    break;
  case LOWER_BLOCK:
    kernels->lower_block(A, x);
    break;
  case UPPER_BLOCK:
    kernels->upper_block(A, d, x);
    break;
  default:
    kernels->upper_transpose_block(A, x);
  }
}

/* The largest error in the equation that defines the kernel's result x, for vectors whose entries are `stride`
   apart. */
static PetscReal Defect(Kernel kernel, PetscScalar dense[N][N], const PetscScalar *d, const PetscScalar *b,
                        const PetscScalar *x, int stride)
{
  PetscReal largest = 0.0;

  for (int i = 0; i < N; i++) {
    PetscScalar product = 0.0, given = kernel == MULTIPLY                         ? 0.0
                                       : kernel == UPPER || kernel == UPPER_BLOCK ? d[i] * b[i * stride]
                                                                                  : b[i * stride];

    for (int j = 0; j < N; j++)
      product += (transposed[kernel] ? dense[j][i] : dense[i][j]) * (side_of[kernel] ? -x[j * stride] : b[j * stride]);
    const PetscReal defect = PetscAbsScalar(given + product - x[i * stride]);

    if (!(defect <= largest)) largest = isfinite(defect) ? defect : PETSC_MAX_REAL;
  }
  return largest;
}

static PetscErrorCode TestKernel(Kernel kernel, RobustPCPrecision precision, uint64_t seed)
{
  static PetscScalar dense[N][N];
  const int          width = kernel >= LOWER_BLOCK ? BLOCK_WIDTH : 1;
  PetscScalar        d[N], b[N * BLOCK_WIDTH], x[2][N * BLOCK_WIDTH];
  Packed             A;

  PetscFunctionBegin;
  PetscCall(PackedCreate(side_of[kernel], precision, seed, dense, &A));
  Expect(!A.single == (precision == ROBUSTPC_PRECISION_DOUBLE), "The matrix is stored in the wrong precision");
  for (int k = 0; k < N * BLOCK_WIDTH; k++) b[k] = x[0][k] = x[1][k] = RandomScalar(seed + 2, k);
  for (int i = 0; i < N; i++) d[i] = RandomScalar(seed + 3, i);
  for (int tuned = 0; tuned < 2; tuned++) {
    const Kernels *kernels = tuned ? PackedKernels(&A) : PackedPortableKernels(&A);

    Run(kernels, kernel, &A, d, b, x[tuned]);
    for (int c = 0; c < width; c++)
      Expect(Defect(kernel, dense, d, b + c, x[tuned] + c, width) < 1e-14, "Kernel %d of \"%s\" is wrong", (int)kernel,
             kernels->name);
  }
  for (int k = 0; k < N * width; k++)
    Expect(PetscAbsScalar(x[0][k] - x[1][k]) < 1e-14, "Kernel %d differs from the portable one", (int)kernel);
  PetscCall(PackedDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Values that single precision cannot hold stay in double. */
static PetscErrorCode TestRange(PetscReal scale)
{
  static PetscScalar dense[N][N];
  PetscReal          left[N];
  PetscScalar        b[N], x[N];
  Packed             A;

  PetscFunctionBegin;
  PetscCall(PackedCreate(0, ROBUSTPC_PRECISION_DOUBLE, 1, dense, &A));
  for (int i = 0; i < N; i++) {
    left[i] = i % 7 ? 1.0 : scale;
    b[i]    = RandomScalar(2, i);
  }
  PetscCall(PackedFinish(&A, left, NULL, ROBUSTPC_PRECISION_SINGLE));
  PackedKernels(&A)->multiply(&A, b, x);
  for (int i = 0; i < N; i++) x[i] /= left[i];
  Expect(Defect(MULTIPLY, dense, NULL, b, x, 1) < 1e-6, "Rows scaled by %g are lost", (double)scale);
  PetscCall(PackedDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  for (uint64_t seed = 0; seed < 8; seed++)
    for (Kernel kernel = 0; kernel < KERNELS; kernel++)
      PetscCall(TestKernel(kernel, seed % 2 ? ROBUSTPC_PRECISION_SINGLE : ROBUSTPC_PRECISION_DOUBLE, 10 * seed));
  PetscCall(TestRange(1e60));
  PetscCall(TestRange(1e-42));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
