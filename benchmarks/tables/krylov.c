/* Chow's tables 2.1, 2.2 and 2.5: what keeping the symmetry does for truncated methods and Bi-CG, on the momentum
   equations of a driven cavity at low Reynolds numbers. The matrix at 0 is the thesis's own: the velocity block of
   e20r0000. For the others, the skew part of that block in e20r1000 is added, scaled to the degree of asymmetry that
   the thesis states. */
#include "driver.h"

enum {
  REYNOLDS = 8,
  COLUMNS  = 12, /* GMRES with restarts of 5, 10 and none; DQGMRES with windows of 2 to 10 */
  X        = NOT_SOLVED
};

static const PetscReal asymmetry_per_reynolds = 7.5102e-4, tolerance = 1e-6;

/* clang-format off */
static const PetscInt products[2][REYNOLDS][COLUMNS] = {
  {{232, 129, 59,  76, 220, 105,  72,  92,   X, 160,  83,  75},
   {218, 126, 69,  76, 276, 131,  81,  94,   X,  97,  90,  79},
   {233, 126, 70,  78, 391, 258,  82,  95,   X,  98,  94,  78},
   {208, 126, 71,  87, 346, 232,  85,  95,   X,  99,  97,  79},
   {214, 128, 72,  94, 345,   X,  88,  95, 477, 108,  98,  86},
   {210, 128, 72, 192, 394,   X,  91,  95, 326, 128,  99,  90},
   {214, 128, 73, 446, 361,   X,  94,  97, 258, 197, 100,  94},
   {215, 129, 73,   X, 345,   X,  97,  99, 239, 229, 101,  96}},
  {{243, 119, 57,  58,  58,  58,  58,  58,  58,  58,  58,  58},
   {243, 119, 67,  75,  74,  74,  75,  74,  74,  74,  75,  75},
   {244, 120, 68,  78,  78,  78,  79,  78,  78,  78,  78,  78},
   {244, 121, 69,  88,  87,  87,  87,  87,  86,  86,  87,  87},
   {244, 122, 70, 108,  95,  95,  95,  93,  91,  91,  93,  95},
   {244, 126, 70,   X, 105, 103, 105, 100,  97,  96, 101, 104},
   {244, 127, 71,   X, 118, 111, 119, 108, 101, 101, 110, 117},
   {243, 128, 71,   X, 131, 121, 139, 117, 104, 105, 121, 139}}};
static const PetscInt bicg_steps[2][REYNOLDS] = {{70, 71, 74, 73, 77, 80, 80, 80}, {62, 68, 72, 72, 72, 75, 78, 80}};
/* clang-format on */

/* The pressures are the unknowns with a zero on the diagonal. */
static PetscErrorCode SplitOffMomentum(Mat stokes, Mat flow, Mat *symmetric, Mat *skew)
{
  IS        pressures, velocities;
  Mat       transposed;
  PetscInt  n;
  PetscReal symmetric_norm, skew_norm;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(stokes, &n, NULL));
  PetscCall(MatFindZeroDiagonals(stokes, &pressures));
  PetscCall(ISComplement(pressures, 0, n, &velocities));
  PetscCall(MatCreateSubMatrix(stokes, velocities, velocities, MAT_INITIAL_MATRIX, symmetric));
  PetscCall(MatCreateSubMatrix(flow, velocities, velocities, MAT_INITIAL_MATRIX, skew));
  PetscCall(MatTranspose(*skew, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(MatAXPY(*skew, -1.0, transposed, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(*symmetric, NORM_FROBENIUS, &symmetric_norm));
  PetscCall(MatNorm(*skew, NORM_FROBENIUS, &skew_norm));
  PetscCall(MatScale(*skew, asymmetry_per_reynolds * symmetric_norm / skew_norm));
  PetscCall(MatDestroy(&transposed));
  PetscCall(ISDestroy(&pressures));
  PetscCall(ISDestroy(&velocities));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Split-preconditioned GMRES knows only its preconditioned residual. */
static PetscErrorCode TestTrueResidual(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason,
                                       void *context)
{
  Mat A;
  Vec b, x;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
  PetscCall(TrueResidual(A, b, x, &norm));
  *reason = norm <= tolerance ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With IC(0) of S as the preconditioner. A restart costs a product too. */
static PetscErrorCode CountProducts(Mat A, Mat S, const char *method, int restart, PetscInt paper)
{
  KSP      ksp;
  PCSide   side;
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(
    KSPCreateWithOptions(A, &ksp, "-pc_type icc -ksp_rtol %g -ksp_max_it 500 -ksp_%s", (double)tolerance, method));
  PetscCall(KSPSetOperators(ksp, A, S));
  PetscCall(KSPGetPCSide(ksp, &side));
  if (side == PC_SYMMETRIC) PetscCall(KSPSetConvergenceTest(ksp, TestTrueResidual, NULL, NULL));
  PetscCall(CountSteps(ksp, SYSTEM_RHS_ONES, &steps));
  PetscCall(TableSteps(steps > 0 && restart ? steps + (steps - 1) / restart : steps, paper));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TruncatedTable(const Mat *A, int symmetric)
{
  const int restarts[] = {5, 10, 500};
  char      method[128];

  PetscFunctionBeginUser;
  PetscCall(TableBegin(symmetric ? "Table 2.2: products with A, symmetry-preserving form"
                                 : "Table 2.1: products with A, preconditioned on the right",
                       "Re | GMRES(5) | (10) | full | DQGMRES(2) | (3) | (4) | (5) | (6) | (7) | (8) | (9) | (10)"));
  for (int re = 0; re < REYNOLDS; re++) {
    PetscCall(TableRowBegin("%d", re));
    for (int k = 0; k < COLUMNS; k++) {
      if (k < 3)
        PetscCall(PetscSNPrintf(method, sizeof(method), "type gmres -ksp_gmres_restart %d -ksp_pc_side %s", restarts[k],
                                symmetric ? "symmetric" : "right"));
      else
        PetscCall(PetscSNPrintf(method, sizeof(method), "type dqgmres -ksp_dqgmres_window %d -ksp_dqgmres_symmetric %d",
                                k - 1, symmetric));
      PetscCall(CountProducts(A[re], A[0], method, k < 3 ? restarts[k] : 0, products[symmetric][re][k]));
    }
    PetscCall(TableRowEnd());
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(Mat shell, Vec x, Vec y)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &pc));
  PetscCall(PCApply(pc, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bi-CG with Euclidean inner products, on the operator A M^-1. */
static PetscErrorCode RightBicg(Mat A, Mat S, PetscInt paper)
{
  Mat      parts[2] = {NULL, A}, product;
  PC       pc;
  KSP      ksp;
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(PCCreateWithOptions(S, &pc, "-pc_type icc"));
  PetscCall(PCSetUp(pc));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_SELF, n, n, n, n, pc, &parts[0]));
  PetscCall(MatShellSetOperation(parts[0], MATOP_MULT, (void (*)(void))Precondition));
  PetscCall(MatShellSetOperation(parts[0], MATOP_MULT_TRANSPOSE, (void (*)(void))Precondition));
  PetscCall(MatCreateComposite(PETSC_COMM_SELF, 2, parts, &product));
  PetscCall(MatCompositeSetType(product, MAT_COMPOSITE_MULTIPLICATIVE));
  PetscCall(KSPCreateWithOptions(
    product, &ksp, "-ksp_type qmr -ksp_qmr_galerkin -pc_type none -ksp_rtol %g -ksp_max_it 500", (double)tolerance));
  PetscCall(TableSolve(&ksp, SYSTEM_RHS_ONES, paper));
  PetscCall(MatDestroy(&product));
  PetscCall(MatDestroy(&parts[0]));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tables(void)
{
  Mat stokes, flow, skew, A[REYNOLDS];

  PetscFunctionBeginUser;
  PetscCall(PaperMatrixLoad("e20r0000", &stokes));
  PetscCall(PaperMatrixLoad("e20r1000", &flow));
  if (stokes && flow) {
    PetscCall(SplitOffMomentum(stokes, flow, &A[0], &skew));
    for (int re = 1; re < REYNOLDS; re++) {
      PetscCall(MatDuplicate(A[0], MAT_COPY_VALUES, &A[re]));
      PetscCall(MatAXPY(A[re], re, skew, DIFFERENT_NONZERO_PATTERN));
    }
    PetscCall(TruncatedTable(A, 0));
    PetscCall(TruncatedTable(A, 1));
    PetscCall(TableBegin("Table 2.5: steps of Bi-CG", "Re | on the right | symmetry-preserving"));
    for (int re = 0; re < REYNOLDS; re++) {
      PetscCall(TableRowBegin("%d", re));
      PetscCall(RightBicg(A[re], A[0], bicg_steps[0][re]));
      PetscCall(CountProducts(A[re], A[0], "type qmr -ksp_qmr_galerkin -ksp_qmr_symmetric", 0, bicg_steps[1][re]));
      PetscCall(TableRowEnd());
    }
    for (int re = 0; re < REYNOLDS; re++) PetscCall(MatDestroy(&A[re]));
    PetscCall(MatDestroy(&skew));
  }
  PetscCall(MatDestroy(&stokes));
  PetscCall(MatDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TablesMain(argc, argv, Tables);
}
