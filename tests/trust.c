static const char help[] = "Seeded sequences of scaled, shifted and singular matrices: each answer is as good as that "
                           "of dense LAPACK, and each\n"
                           "failure is true. -seeds sets how many.\n\n";

#include "support/attempts.h"
#include <petsc/private/matimpl.h>
#include <petscblaslapack.h>

/* A network on a grid. Entry (i, j) is minus a conductance, and row i sums to its ground. */
typedef struct {
  uint64_t  seed, units_seed;
  PetscInt  side;
  PetscReal contrast, drift, ground, shift; /* the first in decades */
  PetscReal units;                          /* decades, by which rows and columns are scaled */
  PetscReal stretch;                        /* decades, by which the cells flatten from the last row to the first */
  PetscInt  cut; /* the last so many unknowns are joined to each other alone, and have no ground */
} Network;

static PetscReal Unit(const Network *net, PetscInt i, int column)
{
  return PetscPowReal(10.0, net->units * (2.0 * RandomReal(net->units_seed + (uint64_t)column, (uint64_t)i) - 1.0));
}

static void RowOfNetwork(PetscInt i, const void *context, Row *row)
{
  const Network *net = context;
  const PetscInt n = net->side * net->side, neighbors[] = {i - net->side, i % net->side ? i - 1 : -1,
                                                           (i + 1) % net->side ? i + 1 : -1, i + net->side};
  PetscReal      sum = (i < net->side ? net->ground : 0.0) - net->shift;

  for (int k = 0; k < LENGTH(neighbors); k++) {
    const PetscInt j = neighbors[k];

    if (j < 0 || j >= n) continue;
    const PetscInt  layer = PetscMin(i, j) / net->side;
    const PetscReal flat  = net->stretch * (1.0 - (PetscReal)layer / (PetscReal)net->side);
    const PetscReal size =
      PetscPowReal(10.0, (k % 3 ? -flat : flat) +
                           net->contrast * RandomReal(net->seed, (uint64_t)(2 * PetscMin(i, j) + (k % 3 == 0))));
    const PetscReal conductance =
      (i >= n - net->cut) == (j >= n - net->cut) ? size * (1.0 + (j > i ? net->drift : -net->drift)) : 0.0;

    RowAdd(row, j, -conductance * Unit(net, i, 0) * Unit(net, j, 1));
    sum += conductance;
  }
  RowAdd(row, i, sum * Unit(net, i, 0) * Unit(net, i, 1));
}

/* New values in A, which is made if it is NULL. */
static PetscErrorCode Assemble(MPI_Comm comm, const Network *net, Mat *A)
{
  Mat next = NULL;

  PetscFunctionBeginUser;
  PetscCall(MatrixFromRows(comm, PETSC_DECIDE, net->side * net->side, RowOfNetwork, net, *A ? &next : A));
  if (next) PetscCall(MatCopy(next, *A, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define PACKAGE "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type robust "
#define SOLVER  "-ksp_type preonly -pc_type robust "

/* Gathered on several ranks, shared by them, and with poor factors to begin with. */
static const char *const ways[] = {PACKAGE, SOLVER "-pc_robust_gather_limit 0", SOLVER "-pc_robust_coarse always",
                                   "-ksp_type gmres -ksp_rtol 1e-8 -ksp_max_it 300 -pc_type robust"};

/* x is random without its units. Returns the largest error in those, or 1 after a failure. */
static PetscErrorCode SolveKnown(KSP ksp, const Network *net, PetscReal *error, PetscReal *residual)
{
  Mat                A;
  Vec                b, x;
  PetscInt           first, end;
  PetscScalar       *values;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArray(x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = RandomScalar(net->seed, (uint64_t)i) / Unit(net, i, 1);
  PetscCall(VecRestoreArray(x, &values));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  *error = *residual = 1.0;
  if (reason > 0) {
    PetscCall(TrueResidual(A, b, x, residual));
    PetscCall(VecGetArray(x, &values));
    for (PetscInt i = first; i < end; i++)
      values[i - first] = values[i - first] * Unit(net, i, 1) - RandomScalar(net->seed, (uint64_t)i);
    PetscCall(VecRestoreArray(x, &values));
    PetscCall(VecNorm(x, NORM_INFINITY, error));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* LAPACK's error on the matrix without its units; and if that is symmetric, its negative eigenvalues. */
static PetscErrorCode AskLapack(Network net, PetscReal *error, PetscInt *negative)
{
  Mat       A = NULL;
  KSP       ksp;
  PetscReal residual;

  PetscFunctionBeginUser;
  net.units = 0.0;
  PetscCall(Assemble(PETSC_COMM_SELF, &net, &A));
  PetscCall(MatConvert(A, MATSEQDENSE, MAT_INPLACE_MATRIX, &A));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type preonly -pc_type lu"));
  PetscCall(SolveKnown(ksp, &net, error, &residual));
  PetscCall(KSPDestroy(&ksp));
  *negative = 0;
#if !PetscDefined(USE_COMPLEX)
  PetscBLASInt n = (PetscBLASInt)(net.side * net.side), room = 3 * n, info;
  PetscReal   *entries, *values, *work;

  PetscCall(PetscMalloc2(n, &values, room, &work));
  PetscCall(MatDenseGetArray(A, &entries));
  if (net.drift == 0.0) LAPACKsyev_("N", "U", &n, entries, &n, values, work, &room, &info);
  PetscCall(MatDenseRestoreArray(A, &entries));
  for (PetscInt k = 0; k < n && net.drift == 0.0; k++) *negative += values[k] < 0.0;
  PetscCall(PetscFree2(values, work));
#endif
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectInertia(KSP ksp, PetscInt expected)
{
  PC       pc;
  Mat      F;
  PetscInt negative, zero;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatGetInertia(F, &negative, &zero, NULL));
  Expect(negative == expected && !zero, "The inertia has %d negative and %d zero, and not %d and 0", (int)negative,
         (int)zero, (int)expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each matrix makes what was kept from the last one wrong: its scaling, its symmetry, its signs. */
static PetscErrorCode Sequence(uint64_t seed)
{
  const PetscReal u         = RandomReal(seed, 0);
  const Network   members[] = {{.contrast = 1.0},
                               {.contrast = 8.0 * u, .drift = 0.4},
                               {.contrast = 1.0, .units = 12.0 * u, .drift = seed % 2 ? 0.3 : 0.0},
                               {.shift = 4.0 + PetscPowReal(10.0, -3.0 - 5.0 * u)},
                               {.contrast = 2.0, .shift = -PetscPowReal(10.0, 4.0 + 12.0 * u)},
                               {.contrast = 3.0, .shift = 100.0 * u}};
  Mat             A         = NULL;
  KSP             ksp[LENGTH(ways)];

  PetscFunctionBeginUser;
  for (int m = 0; m < LENGTH(members); m++) {
    Network   net = members[m];
    PetscReal theirs, error, residual;
    PetscInt  negative;

    net.seed = net.units_seed = 10 * seed + (uint64_t)m;
    net.side                  = 7 + (PetscInt)(seed % 6);
    net.ground                = 1.0;
    PetscCall(Assemble(PETSC_COMM_WORLD, &net, &A));
    PetscCall(AskLapack(net, &theirs, &negative));
    for (int w = 0; w < LENGTH(ways); w++) {
      if (!m) PetscCall(KSPCreateWithOptions(A, &ksp[w], "%s", ways[w]));
      PetscCall(SolveKnown(ksp[w], &net, &error, &residual));
      Expect(w == LENGTH(ways) - 1 ? residual < 1e-5 : error <= PetscMax(100.0 * theirs, 1e-12),
             "Seed %d, matrix %d, %s: the error is %g and the residual %g; LAPACK's error is %g", (int)seed, m, ways[w],
             (double)error, (double)residual, (double)theirs);
    }
    if (!PetscDefined(USE_COMPLEX) && net.drift + net.units == 0.0 && seed % 3 == 0)
      PetscCall(ExpectInertia(ksp[0], negative));
  }
  for (int w = 0; w < LENGTH(ways); w++) PetscCall(KSPDestroy(&ksp[w]));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x_i = ratio[0]^i solves this exactly, as the probabilities of a queue do. With ratio[1] = 0 it is a triangle. */
static void RowOfQueue(PetscInt i, const void *context, Row *row)
{
  const PetscReal *ratio = context;

  if (i > 0) RowAdd(row, i - 1, -ratio[0]);
  RowAdd(row, i, i > 0 ? 1.0 + (i < 29) * ratio[1] * ratio[0] : 1.0);
  if (i > 0 && i < 29) RowAdd(row, i + 1, -ratio[1]);
}

static PetscErrorCode SmallComponents(void)
{
  const PetscReal ratios[][2] = {{1e-3, 0.7}, {1e-7, 0.3}, {1e9, 0.0}};

  PetscFunctionBeginUser;
  for (int k = 0; k < 3 * LENGTH(ratios); k++) {
    const PetscReal   *ratio = ratios[k / 3];
    const PetscScalar *values;
    Mat                A;
    Vec                b, x;
    KSP                ksp;
    PetscInt           first, end;

    if (ratio[1] == 0.0 && k % 3 == 1 && WorldSize() > 1) continue; /* a triangle is found within a rank only */
    PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, 30, RowOfQueue, ratio, &A));
    PetscCall(MatCreateVecs(A, &x, &b));
    PetscCall(VecSetValue(b, 0, 1.0, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(b));
    PetscCall(VecAssemblyEnd(b));
    PetscCall(KSPCreateWithOptions(A, &ksp, "%s", ways[k % 3]));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(VecGetOwnershipRange(x, &first, &end));
    PetscCall(VecGetArrayRead(x, &values));
    for (PetscInt i = first; i < end; i++)
      Expect(PetscAbsScalar(values[i - first] / PetscPowRealInt(ratio[0], i) - 1.0) < 1e-12,
             "With %s, x_%d is %g and not %g^%d", ways[k % 3], (int)i, (double)PetscRealPart(values[i - first]),
             (double)ratio[0], (int)i);
    PetscCall(VecRestoreArrayRead(x, &values));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&x));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The balance equations of two queues, of which the first gives way to the sum of all probabilities. */
static void RowOfQueues(PetscInt i, const void *context, Row *row)
{
  const PetscReal up = 1e-3, rates[] = {1.0, 1.7};
  const PetscInt  side = *(const PetscInt *)context;

  for (PetscInt j = 0; i == 0 && j < side * side; j++) RowAdd(row, j, 1.0);
  for (PetscInt k = 0, stride = 1; i > 0 && k < 2; k++, stride *= side) {
    const PetscBool empty = Truth(i / stride % side == 0), full = Truth(i / stride % side == side - 1);

    if (!empty) RowAdd(row, i - stride, rates[k] * up);
    if (!full) RowAdd(row, i + stride, rates[k]);
    RowAdd(row, i, -rates[k] * (!empty + !full * up));
  }
}

/* The state with i and j waiting has a probability in proportion to 1e-3^(i + j). */
static PetscErrorCode RareStates(void)
{
  const PetscInt     side = 24;
  const PetscScalar *values;
  Mat                A;
  Vec                b, x;
  KSP                ksp;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, side * side, RowOfQueues, &side, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetValue(b, 0, 1.0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscCall(KSPCreateWithOptions(A, &ksp, PACKAGE));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(x, &values));
  for (PetscInt i = first; i < end; i++) {
    const PetscReal probability = 0.999 * 0.999 * PetscPowRealInt(1e-3, i % side + i / side);

    Expect(PetscAbsScalar(values[i - first] / probability - 1.0) < 1e-11, "A probability of %g is %g",
           (double)probability, (double)PetscRealPart(values[i - first]));
  }
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Old factors must not hide behind a penalty, which decides the norm; nor may a solver's copy of the matrix outlive
   it. */
static PetscErrorCode OldFactors(void)
{
  const char *const methods[] = {"gmres", "fgmres", "cg"};

  PetscFunctionBeginUser;
  for (int k = 0; k < 2 * LENGTH(methods); k++) {
    Network   net = {.seed = 3, .side = 60, .contrast = 1.0, .ground = k % 2 ? 1e20 : 1.0};
    Mat       A   = NULL;
    KSP       ksp;
    PetscReal error, residual;

    PetscCall(Assemble(PETSC_COMM_WORLD, &net, &A));
    PetscCall(KSPCreateWithOptions(A, &ksp, SOLVER "-ksp_rtol 1e-9"));
    PetscCall(SolveKnown(ksp, &net, &error, &residual));
    PetscCall(KSPSetType(ksp, methods[k / 2]));
    for (int step = 0; step < 3; step++) {
      if (step == 2) PetscCall(KSPSetType(ksp, KSPPREONLY));
      PetscCall(SolveKnown(ksp, &net, &error, &residual));
      Expect(error < (step == 2 ? 1e-10 : 1e-4), "Under %s with a ground of %g, solve %d is off by %g", methods[k / 2],
             (double)net.ground, step, (double)error);
      net.contrast += 0.05;
      PetscCall(Assemble(PETSC_COMM_WORLD, &net, &A));
    }
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveForOnes(KSP ksp, KSPConvergedReason *reason)
{
  Mat A;
  Vec b, x;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1.0));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inside an eigensolver, which shows as in SLEPc, a solve with a singular matrix gives its null vector. */
static PetscErrorCode InverseIteration(Mat A, PetscInt cut)
{
  KSP       ksp;
  Vec       b, x;
  PetscReal quotient;

  PetscFunctionBeginUser;
  PetscCall(KSPCreateWithOptions(A, &ksp, SOLVER "-ksp_error_if_not_converged"));
  PetscCall(KSPSetOptionsPrefix(ksp, cut ? "modes_st_" : "st_"));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)ksp, NULL, 1));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1.0));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecNormalize(x, NULL));
  PetscCall(MatMult(A, x, b));
  PetscCall(VecNorm(b, NORM_2, &quotient));
  Expect(quotient < 1e-11, "Inverse iteration leaves A x at %g", (double)quotient);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a ground, or with two nodes cut off, no x solves A x = 1. The diagnosis says why, and a load that has a
   solution still gets it. */
static PetscErrorCode Singular(uint64_t seed)
{
  const char *const  methods[] = {"preonly", "gmres", "cg", "bcgs"};
  const PetscInt     odd       = (PetscInt)(seed % 2);
  const Network      net       = {.seed = seed, .side = 12, .contrast = 1.0, .ground = odd, .cut = 2 * odd};
  Mat                A         = NULL;
  KSP                ksp;
  PC                 pc;
  KSPConvergedReason reason;
  RobustPCVerdict    verdict;
  Outcome            outcome;
  const char        *advice;

  PetscFunctionBeginUser;
  PetscCall(Assemble(PETSC_COMM_WORLD, &net, &A));
  for (int m = 0; m < LENGTH(methods); m++) {
    PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type robust -ksp_rtol 1e-9 -ksp_max_it 100 -ksp_type %s", methods[m]));
    PetscCall(SolveForOnes(ksp, &reason));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(RobustPCGetVerdict(pc, &verdict, NULL));
    PetscCall(RobustPCGetAdvice(pc, &advice));
    Expect(reason < 0 && verdict != ROBUSTPC_VERDICT_STABLE &&
             strstr(advice, net.cut ? "row 142 and 1 joined" : "boundary condition is missing"),
           "Seed %d, %s: %s, %s; %s", (int)seed, methods[m], KSPConvergedReasons[reason], RobustPCVerdicts[verdict],
           advice);
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(Solved(outcome), "Seed %d, %s: a consistent load ends with %s", (int)seed, methods[m],
           KSPConvergedReasons[outcome.reason]);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(InverseIteration(A, net.cut));
  for (int detect = 0; detect < 2 && net.cut; detect++) {
    PetscCall(KSPCreateWithOptions(A, &ksp, PACKAGE "-mat_mumps_icntl_24 %d", detect));
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(detect ? Solved(outcome) : outcome.reason == KSP_DIVERGED_PC_FAILED,
           "With ICNTL(24) = %d the package ends with %s", detect, KSPConvergedReasons[outcome.reason]);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pure Neumann problem on stretched cells: CG converges with the null space attached, and a solver needs none. */
static PetscErrorCode Stretched(uint64_t seed)
{
  const Network      net = {.seed = seed, .side = 40, .contrast = 0.1, .stretch = seed % 2 ? 3.0 : 7.0};
  Mat                A   = NULL;
  MatNullSpace       constant;
  KSP                ksp;
  KSPConvergedReason reason;
  Vec                b, x;
  Outcome            outcome;

  PetscFunctionBeginUser;
  PetscCall(Assemble(PETSC_COMM_WORLD, &net, &A));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constant));
  PetscCall(RandomVectorCreate(A, seed, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(MatNullSpaceRemove(constant, b));
  PetscCall(KSPCreateWithOptions(A, &ksp, SOLVER));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(TrueResidual(A, b, x, &outcome.residual));
  Expect(reason > 0 && outcome.residual < 1e-3, "Seed %d: a consistent load ends with %s, at %g", (int)seed,
         KSPConvergedReasons[reason], (double)outcome.residual);
  PetscCall(SolveForOnes(ksp, &reason));
  Expect(reason < 0, "Seed %d: an inconsistent load is solved", (int)seed);
  PetscCall(KSPDestroy(&ksp));

  PetscCall(MatSetNullSpace(A, constant));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type robust -ksp_type cg -ksp_rtol 1e-10 -ksp_max_it 100"));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(Solved(outcome), "Seed %d: CG ends with %s", (int)seed, KSPConvergedReasons[outcome.reason]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatNullSpaceDestroy(&constant));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the null space attached the residual is the incompatible part of the load, and no more. One that is attached
   wrongly is not believed. */
static PetscErrorCode CompatiblePart(void)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++) {
    const Network net = {.seed = 1, .side = 12, .contrast = 1.0, .ground = (PetscReal)(k > 1)};
    Mat           A   = NULL, F;
    MatNullSpace  constant;
    Vec           b, x, compatible;
    PC            pc;
    PetscReal     residual;

    PetscCall(Assemble(PETSC_COMM_WORLD, &net, &A));
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constant));
    PetscCall(MatSetNullSpace(A, constant));
    PetscCall(RandomVectorCreate(A, 1, &b));
    PetscCall(RandomVectorCreate(A, 1, &compatible));
    PetscCall(VecDuplicate(b, &x));
    if (net.ground == 0.0) PetscCall(MatNullSpaceRemove(constant, compatible));
    PetscCall(PCCreateWithOptions(
      A, &pc, k % 2 ? "-pc_type robust -pc_robust_purpose solver" : "-pc_type lu -pc_factor_mat_solver_type robust"));
    PetscCall(PCSetUp(pc));
    if (k % 2 == 0) PetscCall(PCFactorGetMatrix(pc, &F));
    PetscCall(k % 2 ? PCApply(pc, b, x) : MatSolve(F, b, x));
    PetscCall(TrueResidual(A, compatible, x, &residual));
    Expect(residual < 1e-12, "Case %d leaves %g of the compatible load", k, (double)residual);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatNullSpaceDestroy(&constant));
    PetscCall(VecDestroy(&compatible));
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&x));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* More columns than go through the factors at once, in place; and a solver that is told to keep its matrix does. */
static PetscErrorCode Contract(void)
{
  const Network net = {.seed = 2, .side = 12, .contrast = 3.0, .drift = 0.2, .ground = 1.0};
  Mat           A   = NULL, F, X, B;
  Vec           b, x, again;
  KSP           ksp;
  PC            pc;
  PetscReal     error;

  PetscFunctionBeginUser;
  PetscCall(Assemble(PETSC_COMM_WORLD, &net, &A));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 144, 70, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  for (int k = 0; k < 4; k++) {
    PetscCall(PCCreateWithOptions(A, &pc, "-pc_type lu -pc_factor_mat_solver_type robust -mat_robust_precision %s",
                                  k / 2 ? "single" : "double"));
    PetscCall(PCSetUp(pc));
    PetscCall(PCFactorGetMatrix(pc, &F));
    PetscCall((k % 2 ? MatTransposeMatMult : MatMatMult)(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &B));
    PetscCall(k % 2 ? F->ops->matsolvetranspose(F, B, B) : MatMatSolve(F, B, B));
    PetscCall(MatAXPY(B, -1.0, X, SAME_NONZERO_PATTERN));
    PetscCall(MatNorm(B, NORM_FROBENIUS, &error));
    Expect(error < 1e-8, "Case %d of many columns is off by %g", k, (double)error);
    PetscCall(MatDestroy(&B));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(KSPCreateWithOptions(A, &ksp, SOLVER "-pc_robust_droptol 0.1"));
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(VecDuplicate(b, &again));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(MatScale(A, 2.0));
  PetscCall(KSPSolve(ksp, b, again));
  PetscCall(RelativeDistance(again, x, &error));
  Expect(error < 1e-10, "A solver that is reused has moved by %g", (double)error);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&again));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt seeds = 6;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  for (PetscInt seed = 0; seed < seeds; seed++) PetscCall(Sequence((uint64_t)seed));
  for (PetscInt seed = 0; seed < seeds / 3; seed++) PetscCall(Singular((uint64_t)seed));
  for (PetscInt seed = 0; seed < seeds; seed++) PetscCall(Stretched((uint64_t)seed));
  PetscCall(SmallComponents());
  PetscCall(RareStates());
  PetscCall(OldFactors());
  PetscCall(CompatiblePart());
  PetscCall(Contract());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
