#define _GNU_SOURCE 1 /* NOLINT(bugprone-reserved-identifier): for dladdr() */
static const char help[] =
  "Measures one preconditioner on one matrix, and prints a line of JSON. compare.py runs it many times.\n\n";

#include "hypre_ilut.h"
#include "solve/system.h"
#include "support/checks.h"
#include "support/elements.h"
#include <dlfcn.h>
#include <petsc/private/pcimpl.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <time.h>

typedef struct {
  Grid           grid;
  ElementProblem mesh; /* without a side, there is none */
  PetscReal      seconds;
  PetscBool      told, definite, direct;
  char           file[PETSC_MAX_PATH_LEN];
  PetscBool      border, again, solve, traffic, list;
  PetscInt       matrices, loads, lag; /* of a simulation */
  PetscReal      final_strength;
  PetscBool      together;
} Request;

static PetscErrorCode RequestRead(Request *request)
{
  Grid     *grid = &request->grid;
  PetscBool on_mesh;

  PetscFunctionBegin;
  *request = (Request){.grid = {GRID_POISSON, 3, 32, 0.0}, .solve = PETSC_TRUE, .matrices = 1};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "What to measure", NULL);
  PetscCall(
    PetscOptionsEnum("-grid", "The equation", NULL, GridKinds, (PetscEnum)grid->kind, (PetscEnum *)&grid->kind, NULL));
  PetscCall(PetscOptionsInt("-dim", "2 or 3", NULL, grid->dim, &grid->dim, NULL));
  PetscCall(PetscOptionsInt("-side", "Points along a side", NULL, grid->side, &grid->side, NULL));
  PetscCall(PetscOptionsReal("-strength", "As in tests/support/matrices.h and elements.h", NULL, grid->strength,
                             &grid->strength, NULL));
  PetscCall(PetscOptionsEnum("-mesh", "Finite elements in place of the grid", NULL, ElementKinds, (PetscEnum)0,
                             (PetscEnum *)&request->mesh.kind, &on_mesh));
  request->mesh.side     = on_mesh ? grid->side : 0;
  request->mesh.strength = grid->strength;
  PetscCall(PetscOptionsBool("-told", "Tell the solver of symmetry, blocks and rigid motions", NULL, request->told,
                             &request->told, NULL));
  PetscCall(PetscOptionsBool("-definite", "With -told: the matrix is positive definite", NULL, request->definite,
                             &request->definite, NULL));
  PetscCall(PetscOptionsBool("-direct", "With -told: take cholesky if the matrix is symmetric, and else lu", NULL,
                             request->direct, &request->direct, NULL));
  PetscCall(PetscOptionsReal("-seconds", "End by SIGALRM this long after the set-up began", NULL, request->seconds,
                             &request->seconds, NULL));
  PetscCall(PetscOptionsString("-file", "A matrix in place of the grid", NULL, request->file, request->file,
                               sizeof(request->file), NULL));
  PetscCall(PetscOptionsBool("-border", "Add a dense row and column", NULL, request->border, &request->border, NULL));
  PetscCall(PetscOptionsBool("-again", "Change the values and set up a second time", NULL, request->again,
                             &request->again, NULL));
  PetscCall(PetscOptionsBool("-solve", "Solve after the last set-up", NULL, request->solve, &request->solve, NULL));
  PetscCall(
    PetscOptionsBool("-traffic", "Count the messages of one apply", NULL, request->traffic, &request->traffic, NULL));
  PetscCall(PetscOptionsBool("-list", "Print the types and the packages that there are, instead", NULL, request->list,
                             &request->list, NULL));
  PetscCall(PetscOptionsInt("-loads", "Run a simulation, with so many loads for each matrix", NULL, request->loads,
                            &request->loads, NULL));
  PetscCall(PetscOptionsInt("-matrices", "Its matrices", NULL, request->matrices, &request->matrices, NULL));
  PetscCall(PetscOptionsReal("-final_strength", "That of its last matrix", NULL, grid->strength,
                             &request->final_strength, NULL));
  PetscCall(PetscOptionsBool("-together", "Give its loads to KSPMatSolve(), under preonly", NULL, request->together,
                             &request->together, NULL));
  PetscCall(PetscOptionsInt("-lag", "Keep the preconditioner until a solve takes more iterations than this", NULL,
                            request->lag, &request->lag, NULL));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file that holds dgemm, and what OpenBLAS says of itself. */
static PetscErrorCode PrintBlas(void)
{
  void *const product              = dlsym(RTLD_DEFAULT, "dgemm_");
  char *(*describe)(void)          = (char *(*)(void))dlsym(RTLD_DEFAULT, "openblas_get_config");
  char    path[PETSC_MAX_PATH_LEN] = "unknown";
  Dl_info place;

  PetscFunctionBegin;
  if (product && dladdr(product, &place))
    PetscCheck(realpath(place.dli_fname, path), PETSC_COMM_SELF, PETSC_ERR_SYS, "realpath() failed");
  PetscCall(
    PetscPrintf(PETSC_COMM_WORLD, "\"blas\": \"%s%s%s\", ", describe ? describe() : "", describe ? ", " : "", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintOffer(void)
{
  const char *const packages[] = {"hypre", "metis", "mumps"};
  const PCType     *types;

  PetscFunctionBegin;
  PetscCall(RobustPCGetTypes(&types));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"petsc\": \"%d.%d.%d\", ", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
                        PETSC_VERSION_SUBMINOR));
  PetscCall(PrintBlas());
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\"types\": ["));
  for (int k = 0; types[k]; k++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\"%s\"", k ? ", " : "", types[k]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "], \"packages\": [\"petsc\""));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(packages); k++) {
    PetscBool has;

    PetscCall(PetscHasExternalPackage(packages[k], &has));
    if (has) PetscCall(PetscPrintf(PETSC_COMM_WORLD, ", \"%s\"", packages[k]));
  }
#if defined(PETSC_HAVE_SUITESPARSE) || defined(PETSC_HAVE_CHOLMOD)
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, ", \"suitesparse\""));
#endif
#if defined(PETSC_HAVE_MUMPS_MIXED_PRECISION)
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, ", \"mumps_single\""));
#endif
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s]}\n", HAVE_HYPRE_ILUT ? ", \"hypre_ilut\"" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ZeroDiagonalRow(PetscInt i, const void *context, Row *row)
{
  RowAdd(row, i, 0.0);
}

/* PETSc's ILU refuses a matrix whose diagonal is not stored, even where elimination would fill it. */
static PetscErrorCode StoreDiagonal(Mat A)
{
  PetscInt local, n;
  Mat      zeros;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &local, NULL));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, local, n, ZeroDiagonalRow, NULL, &zeros));
  PetscCall(MatAXPY(A, 1.0, zeros, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a peer's user would tell it. The coordinates may be NULL. */
static PetscErrorCode Tell(const Request *request, Vec coordinates, Mat A)
{
  Mat       difference;
  PetscReal norm, asymmetry;

  PetscFunctionBegin;
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &difference));
  PetscCall(MatAXPY(difference, -1.0, A, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatNorm(difference, NORM_INFINITY, &asymmetry));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  PetscCall(MatDestroy(&difference));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, Truth(asymmetry <= 100.0 * PETSC_MACHINE_EPSILON * norm)));
  if (request->definite) PetscCall(MatSetOption(A, MAT_SPD, PETSC_TRUE));
  if (coordinates) {
    MatNullSpace motions;

    PetscCall(MatSetBlockSize(A, 3));
    PetscCall(MatNullSpaceCreateRigidBody(coordinates, &motions));
    PetscCall(MatSetNearNullSpace(A, motions));
    PetscCall(MatNullSpaceDestroy(&motions));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A finite element system has its own load, which is smoother and harder than the A x of the others, for a random x. */
static PetscErrorCode SystemCreate(const Request *request, Mat *A, Vec *b)
{
  Vec coordinates = NULL, x;

  PetscFunctionBegin;
  *b = NULL;
  if (request->file[0]) {
    System system = {0};

    PetscCall(SystemLoad(request->file, "", 1, &system));
    *A       = system.A;
    system.A = NULL;
    PetscCall(SystemClear(&system));
  } else if (request->mesh.side) PetscCall(ElementSystemCreate(PETSC_COMM_WORLD, request->mesh, A, b, &coordinates));
  else PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, request->grid, A));
  if (request->border) {
    PetscCall(MatrixAddBorder(A));
    PetscCall(VecDestroy(b));
    PetscCall(VecDestroy(&coordinates));
  }
  if (request->file[0] || GridUnknownsPerPoint(request->grid) > 1) PetscCall(StoreDiagonal(*A));
  if (request->told) PetscCall(Tell(request, coordinates, *A));
  PetscCall(VecDestroy(&coordinates));
  if (*b) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RandomVectorCreate(*A, 1, &x));
  PetscCall(VecDuplicate(x, b));
  PetscCall(MatMult(*A, x, *b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of Newton's method, as a preconditioner sees it: every entry changes by up to 2%. */
static PetscErrorCode ChangeValues(Mat A)
{
  Vec scale;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(A, 7, &scale));
  PetscCall(VecScale(scale, 0.01));
  PetscCall(VecShift(scale, 1.0));
  PetscCall(MatDiagonalScale(A, scale, scale));
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Waits for all ranks first. With -cpu_time it is this rank's processor time, which other work on the machine disturbs
   less. */
static PetscErrorCode ReadClock(double *seconds)
{
  PetscBool processor = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-cpu_time", &processor, NULL));
  *seconds = processor ? (double)clock() / CLOCKS_PER_SEC : MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeSetUp(KSP ksp, double *seconds)
{
  double start;

  PetscFunctionBegin;
  PetscCall(ReadClock(&start));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(ReadClock(seconds));
  *seconds -= start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most resident bytes that each rank has had, summed. */
static PetscErrorCode PeakMemory(double *bytes)
{
  struct rusage usage;

  PetscFunctionBegin;
  PetscCheck(!getrusage(RUSAGE_SELF, &usage), PETSC_COMM_SELF, PETSC_ERR_SYS, "getrusage() failed");
  *bytes = (double)usage.ru_maxrss;
#if !defined(__APPLE__)
  *bytes *= 1024.0;
#endif
  PetscCall(Reduce(PETSC_COMM_WORLD, 1, MPI_DOUBLE, MPI_SUM, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Linux can forget the peak that reading or generating the matrix left. */
static void ForgetPeakMemory(void)
{
  FILE *file = fopen("/proc/self/clear_refs", "w");

  if (!file) return;
  (void)fputs("5", file);
  (void)fclose(file);
}

/* Messages, bytes in them, all-reduces and operations, by PETSc's counters. */
enum {
  COUNTS = 4
};

/* Replaces the counts at an earlier time by the most that a rank has added since. Without `since` it only reads
   them. */
static PetscErrorCode ReadCounts(PetscBool since, double counts[COUNTS])
{
  double now[] = {petsc_isend_ct + petsc_send_ct, petsc_isend_len + petsc_send_len, petsc_allreduce_ct, 0.0};

  PetscFunctionBegin;
  PetscCall(PetscGetFlops(&now[COUNTS - 1]));
  for (int k = 0; k < COUNTS; k++) counts[k] = now[k] - (since ? counts[k] : 0.0);
  if (since) PetscCall(Reduce(PETSC_COMM_WORLD, COUNTS, MPI_DOUBLE, MPI_MAX, counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountApply(PC pc, double counts[COUNTS])
{
  Vec b, x;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(pc->pmat, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(ReadCounts(PETSC_FALSE, counts));
  PetscCall(PCApply(pc, b, x));
  PetscCall(ReadCounts(PETSC_TRUE, counts));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintCounts(const char *name, const double counts[COUNTS])
{
  PetscFunctionBegin;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\"%s\": [%.0f, %.0f, %.0f, %.0f], ", name, counts[0], counts[1], counts[2],
                        counts[3]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* FGMRES(50) to 1e-8 within 500 steps, unless the options say otherwise. */
static PetscErrorCode SolverCreate(const Request *request, Mat A, KSP *ksp)
{
  PC        pc;
  PetscBool known, symmetric = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, KSPFGMRES));
  PetscCall(KSPGMRESSetRestart(*ksp, 50));
  PetscCall(KSPSetTolerances(*ksp, 1e-8, 0.0, PETSC_DEFAULT, 500));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  if (request->together) PetscCall(KSPSetType(*ksp, KSPPREONLY));
  if (request->direct) PetscCall(PCSetType(pc, known && symmetric ? PCCHOLESKY : PCLU));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(KSP ksp, Mat A, Vec b, Outcome *outcome)
{
  Vec x;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  PetscCall(KSPGetIterationNumber(ksp, &outcome->iterations));
  PetscCall(TrueResidual(A, b, x, &outcome->residual));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Column k is the problem's load, with each entry changed by up to a half. */
static PetscErrorCode LoadsCreate(Mat A, Vec b, PetscInt count, Mat *B)
{
  PetscInt m, M;
  Vec      change, column;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &m));
  PetscCall(VecGetSize(b, &M));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, m, PETSC_DECIDE, M, count, NULL, B));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(RandomVectorCreate(A, (uint64_t)k, &change));
    PetscCall(VecShift(change, 2.0));
    PetscCall(MatDenseGetColumnVecWrite(*B, k, &column));
    PetscCall(VecPointwiseMult(column, change, b));
    PetscCall(MatDenseRestoreColumnVecWrite(*B, k, &column));
    PetscCall(VecDestroy(&change));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to the seconds and the iterations, and keeps the worst residual and the first failure. */
static PetscErrorCode SolveLoads(const Request *request, KSP ksp, Mat A, Mat B, double *seconds, Outcome *all)
{
  Mat X;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  for (PetscInt k = 0; k < request->loads && all->reason >= 0; k++) {
    double    start, end;
    PetscInt  iterations;
    PetscReal residual;
    Vec       b, x;

    PetscCall(ReadClock(&start));
    if (request->together && k == 0) PetscCall(KSPMatSolve(ksp, B, X));
    PetscCall(MatDenseGetColumnVecRead(B, k, &b));
    PetscCall(MatDenseGetColumnVec(X, k, &x));
    if (!request->together) PetscCall(KSPSolve(ksp, b, x));
    PetscCall(ReadClock(&end));
    PetscCall(KSPGetConvergedReason(ksp, &all->reason));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(TrueResidual(A, b, x, &residual));
    PetscCall(MatDenseRestoreColumnVec(X, k, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, k, &b));
    *seconds += end - start;
    all->iterations += iterations;
    all->residual = PetscMax(all->residual, residual);
  }
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The strength of the mesh's equation moves evenly to its final value. Assembly is not timed. */
static PetscErrorCode Simulate(const Request *request, KSP ksp, Mat A, Vec b, double *seconds, Outcome *outcome)
{
  ElementProblem mesh = request->mesh;
  PetscInt       last;
  Mat            B, next;
  Vec            load;

  PetscFunctionBegin;
  *seconds = 0.0;
  PetscCall(LoadsCreate(A, b, request->loads, &B));
  for (PetscInt k = 0; k < request->matrices && outcome->reason >= 0; k++) {
    if (k > 0) {
      mesh.strength += (request->final_strength - request->mesh.strength) / (PetscReal)(request->matrices - 1);
      PetscCall(ElementSystemCreate(PETSC_COMM_WORLD, mesh, &next, &load, NULL));
      PetscCall(MatCopy(next, A, SAME_NONZERO_PATTERN));
      PetscCall(MatDestroy(&next));
      PetscCall(VecDestroy(&load));
      PetscCall(KSPGetIterationNumber(ksp, &last));
      PetscCall(KSPSetReusePreconditioner(ksp, Truth(last <= request->lag)));
    }
    PetscCall(SolveLoads(request, ksp, A, B, seconds, outcome));
  }
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 0 seconds is no limit. With -cpu_time they are the processor's, and the signal is SIGPROF. */
static PetscErrorCode SetAlarm(PetscReal seconds)
{
  const struct itimerval limit     = {.it_value = {(time_t)seconds, (suseconds_t)(1e6 * fmod(seconds, 1.0))}};
  PetscBool              processor = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-cpu_time", &processor, NULL));
  PetscCheck(!setitimer(processor ? ITIMER_PROF : ITIMER_REAL, &limit, NULL), PETSC_COMM_SELF, PETSC_ERR_SYS,
             "setitimer() failed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An option that nothing read would have the measurement pass for what it is not. */
static PetscErrorCode FindUnreadOption(PetscBool *found)
{
  PetscInt count;
  char   **names, **values;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt k = 0; k < count; k++)
    if (strncmp(names[k], "pc_", 3) == 0 || strncmp(names[k], "mat_", 4) == 0) *found = PETSC_TRUE;
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(const Request *request)
{
  Mat            A;
  Vec            b;
  PetscBool      unread;
  KSP            ksp;
  PC             pc;
  MatInfo        info;
  PetscInt       n;
  PCFailedReason failure;
  Outcome        outcome = {0};
  double         before, peak, setup, again = 0.0, start, end, in_setup[COUNTS], in_apply[COUNTS] = {0.0};

  PetscFunctionBegin;
  PetscCall(SystemCreate(request, &A, &b));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(SolverCreate(request, A, &ksp));
  PetscCall(SetAlarm(request->seconds));
  ForgetPeakMemory();
  PetscCall(PeakMemory(&before));
  PetscCall(ReadCounts(PETSC_FALSE, in_setup));
  PetscCall(TimeSetUp(ksp, &setup));
  PetscCall(ReadCounts(PETSC_TRUE, in_setup));
  PetscCall(PeakMemory(&peak));
  if (request->again) {
    PetscCall(ChangeValues(A));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(TimeSetUp(ksp, &again));
  }
  PetscCall(ReadClock(&start));
  if (request->solve && !request->loads) PetscCall(Solve(ksp, A, b, &outcome));
  PetscCall(ReadClock(&end));
  double solve = end - start;

  if (request->loads) PetscCall(Simulate(request, ksp, A, b, &solve, &outcome));
  PetscCall(SetAlarm(0.0));
  PetscCall(FindUnreadOption(&unread));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  if (request->traffic && !failure) PetscCall(CountApply(pc, in_apply));

  const double matrix_bytes =
    info.nz_used * (sizeof(PetscScalar) + sizeof(PetscInt)) + (double)(n + 1) * sizeof(PetscInt);
  const char *problem = failure                              ? PCFailedReasons[failure]
                        : unread                             ? "UNKNOWN_OPTION"
                        : !request->solve || Solved(outcome) ? ""
                        : outcome.reason > 0                 ? "FALSE_CONVERGENCE"
                                                             : KSPConvergedReasons[outcome.reason];

  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"failure\": \"%s\", \"rows\": %" PetscInt_FMT ", \"iterations\": %" PetscInt_FMT ", ",
                        problem, n, outcome.iterations));
  PetscCall(PrintCounts("in_setup", in_setup));
  PetscCall(PrintCounts("in_apply", in_apply));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "\"setup\": %e, \"again\": %e, \"solve\": %e, \"peak\": %e, \"matrix\": %e}\n", setup, again,
                        solve, peak - before, matrix_bytes));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Request request;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(HypreIlutRegister());
  PetscCall(RequestRead(&request));
  PetscCall(request.list ? PrintOffer() : Measure(&request));
  PetscCall(PetscFinalize());
  return 0;
}
