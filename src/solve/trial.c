/* One solve with one preconditioner, and all that is kept of it. */
#include "trial.h"
#include "accuracy.h"
#include "base/failure.h"
#include "base/progress.h"
#include "settings.h"
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

/* The factor by which the true residual may exceed the tolerance, since the one that a Krylov method updates drifts
   from it. */
#define SLACK 10
/* No tolerance of the program's own is below it: rounding errors would decide. */
#define ATTAINABLE         (100 * PETSC_MACHINE_EPSILON)
#define DEFAULT_RTOL       PetscMax(1e-8, ATTAINABLE) /* tight enough to expose an unstable preconditioner */
#define MOST_ROUNDS        4 /* of going on with scaled rows: the scaling depends on x, which settles in one or two */
#define DEFAULT_ITERATIONS 1000 /* a preconditioner that needs more is not worth the wait */

#define QUICK_SOLVE 30 /* iterations: with more, the condition number is not worth its wait */

typedef struct {
  const System *system;
  Trial        *trial;
  bool          takePictures;
  KSP           ksp;
  PC            pc;
  List          history; /* of PetscScalar: residual norms over the first */
  PetscReal     firstNorm;
  Vec           weights; /* of the rows, from the last measurement */
} Work;

PetscErrorCode CreateSolver(const char *type, Mat A, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsSetValue(NULL, "-pc_type", type));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  if (A) PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetTolerances(*ksp, DEFAULT_RTOL, 0, PETSC_DEFAULT, DEFAULT_ITERATIONS));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WarmUp(const System *system)
{
  KSP ksp;
  PC  pc;
  Vec x;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, system->A, system->A));
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, 2));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(VecDuplicate(system->b, &x));
  PetscCall(KSPSolve(ksp, system->b, x));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Record(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  Work       *work = context;
  PetscScalar relative;

  PetscFunctionBegin;
  if (!work->history.count) work->firstNorm = norm > 0 ? norm : 1;
  relative = norm / work->firstNorm;
  /* A restart reports its iteration a second time. */
  work->history.count = PetscMin(work->history.count, (size_t)iteration);
  PetscCall(ListAppend(&work->history, &relative, 1, sizeof(relative)));
  ProgressDetail(": iteration %" PetscInt_FMT ", residual %.1e", iteration, (double)PetscRealPart(relative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mark(Work *work, const char *stage)
{
  return work->takePictures ? TimelineMark(&work->trial->timeline, stage) : PETSC_SUCCESS;
}

static PetscErrorCode FollowSetUp(PC pc, const char *stage, PetscReal done, void *work)
{
  if (stage && strcmp(stage, "setting up") != 0)
    ProgressDetail(done < 0 ? ": %s" : ": %s, %.0f%%", stage, 100 * (double)done);
  else ProgressDetail("%s", "");
  return Mark(work, stage);
}

/* PETSc counts its allocations only under -malloc_debug, and never those of external packages. */
static double HeapBytes(void)
{
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  const struct mallinfo2 heap = mallinfo2();

  if (heap.arena) return (double)(heap.uordblks + heap.hblkhd);
#endif
  return NAN;
}

static PetscErrorCode SetUp(Work *work)
{
  Trial         *trial  = work->trial;
  const double   before = HeapBytes(), start = MPI_Wtime();
  PetscErrorCode code;

  PetscFunctionBegin;
  ProgressTask("%s: setting up", trial->type);
  PetscCall(RobustPCSetMonitor(work->pc, FollowSetUp, work));
  PetscCall(Mark(work, "setting up"));
  code = FailureConfirm(PCSetUp(work->pc));
  if (!code) code = FailureShare(PCSetUpOnBlocks(work->pc));
  trial->setupSeconds = MPI_Wtime() - start;
  if (code) PetscFunctionReturn(code);
  trial->bytes = HeapBytes() - before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &trial->bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  if (trial->bytes < 0) trial->bytes = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Work *work)
{
  const double   start = MPI_Wtime();
  PetscErrorCode code;

  PetscFunctionBegin;
  ProgressTask("%s: solving", work->trial->type);
  PetscCall(RobustPCSetMonitor(work->pc, NULL, NULL));
  PetscCall(Mark(work, "solving"));
  code                      = FailureConfirm(KSPSolve(work->ksp, work->system->b, work->trial->x));
  work->trial->solveSeconds = MPI_Wtime() - start;
  PetscCall(Mark(work, NULL));
  PetscCall(KSPGetIterationNumber(work->ksp, &work->trial->iterations));
  PetscFunctionReturn(code);
}

static const char *Explain(KSPConvergedReason reason, PCFailedReason failure, bool smallResidual)
{
  if (reason > 0 && smallResidual)
    return "the residual is small, but the backward error is not: the rows are badly scaled";
  if (reason > 0) return "PETSc saw convergence, but the true residual is too large";
  if (reason == KSP_DIVERGED_ITS) return "out of iterations";
  if (reason == KSP_DIVERGED_DTOL) return "the residual grew";
  if (reason == KSP_DIVERGED_NANORINF) return "a NaN or an Inf arose";
  if (reason != KSP_DIVERGED_PC_FAILED) return "the Krylov method broke down";
  return failure == PC_FACTOR_STRUCT_ZEROPIVOT || failure == PC_FACTOR_NUMERIC_ZEROPIVOT ? "set-up failed on a pivot"
                                                                                         : "the preconditioner failed";
}

static PetscErrorCode Measure(Work *work, Accuracy *accuracy)
{
  PetscFunctionBegin;
  PetscCall(MeasureAccuracy(work->system->A, work->system->b, work->trial->x, accuracy, work->weights));
  work->trial->residual      = accuracy->relative;
  work->trial->backwardError = accuracy->backward;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Heavy rows hide the residual of the others, so a small residual does not end the solve while the backward error is
   large. */
static PetscErrorCode GoOnWithScaledRows(Work *work, double tolerance, Accuracy *accuracy, KSPConvergedReason *reason)
{
  Trial       *trial = work->trial;
  const double start = MPI_Wtime();
  PetscInt     allowed, more;

  PetscFunctionBegin;
  ProgressTask("%s: scaled rows", trial->type);
  PetscCall(KSPGetTolerances(work->ksp, NULL, NULL, NULL, &allowed));
  for (int round = 0; round < MOST_ROUNDS && trial->iterations < allowed && accuracy->backward > SLACK * tolerance;
       round++) {
    PetscCall(IterateWithWeights(work->system->A, work->pc, work->weights, work->system->b, tolerance,
                                 allowed - trial->iterations, trial->x, &more));
    trial->iterations += more;
    trial->scaledIterations += more;
    PetscCall(Measure(work, accuracy));
  }
  if (*reason < 0 && accuracy->backward <= SLACK * tolerance) *reason = KSP_CONVERGED_RTOL;
  trial->solveSeconds += MPI_Wtime() - start;
  /* Or it would show the solution from before. */
  PetscCall(VecViewFromOptions(trial->x, NULL, "-ksp_view_solution"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(Work *work)
{
  Trial             *trial    = work->trial;
  Accuracy           accuracy = {NAN, NAN};
  KSPConvergedReason reason;
  PCFailedReason     failure;
  PetscReal          rtol, atol, size;
  double             tolerance, backwardTolerance;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(work->ksp, &reason));
  PetscCall(KSPGetTolerances(work->ksp, &rtol, &atol, NULL, NULL));
  PetscCall(PCGetFailedReason(work->pc, &failure));
  PetscCall(VecNorm(work->system->b, NORM_2, &size));
  tolerance         = (double)PetscMax(rtol, size > 0 ? atol / size : 0);
  backwardTolerance = fmax(tolerance, ATTAINABLE);
  PetscCall(VecDuplicate(trial->x, &work->weights));
  if (reason != KSP_DIVERGED_PC_FAILED) PetscCall(Measure(work, &accuracy));
  if (accuracy.relative <= SLACK * tolerance && accuracy.backward > SLACK * backwardTolerance)
    PetscCall(GoOnWithScaledRows(work, backwardTolerance, &accuracy, &reason));
  trial->reason = KSPConvergedReasons[reason];
  trial->converged =
    reason > 0 && accuracy.relative <= SLACK * tolerance && accuracy.backward <= SLACK * backwardTolerance;
  if (!trial->converged)
    PetscCall(PetscStrncpy(trial->cause, Explain(reason, failure, accuracy.relative <= SLACK * tolerance),
                           sizeof(trial->cause)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagnose(PC pc, Diagnosis *diagnosis)
{
  const char *advice;
  size_t      size;
  FILE       *stream = open_memstream(&diagnosis->text, &size);
  PetscViewer viewer;

  PetscFunctionBegin;
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_MEM, "no room for the diagnosis");
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, stream, &viewer));
  PetscCall(RobustPCViewDiagnosis(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCheck(!fclose(stream), PETSC_COMM_SELF, PETSC_ERR_MEM, "no room for the diagnosis");
  PetscCall(RobustPCGetVerdict(pc, &diagnosis->verdict, &diagnosis->row));
  for (int k = 0; k < STATISTICS; k++)
    PetscCall(RobustPCGetStatistic(pc, (RobustPCStatistic)k, &diagnosis->statistics[k]));
  PetscCall(RobustPCGetAdvice(pc, &advice));
  PetscCall(PetscStrallocpy(advice ? advice : "", &diagnosis->advice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It takes about five solves, so only where one was quick. */
static PetscErrorCode FindCondition(PC pc, Trial *trial)
{
  PetscBool able;
  PetscReal estimate;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &able, PCROBUST, PCFRONTAL, ""));
  if (!able || !trial->converged || trial->iterations > QUICK_SOLVE) PetscFunctionReturn(PETSC_SUCCESS);
  ProgressTask("%s: condition number", trial->type);
  if (!FailureConfirm(RobustPCEstimateCondition(pc, &estimate))) trial->condition = (double)estimate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeGrowth(Vec *growth, const char *label, Curve *curve)
{
  const PetscScalar *values;
  PetscInt           n;

  PetscFunctionBegin;
  if (!*growth) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(*growth, &n));
  PetscCall(VecGetArrayRead(*growth, &values));
  CurveSet(curve, label, values, (size_t)n);
  PetscCall(VecRestoreArrayRead(*growth, &values));
  PetscCall(VecDestroy(growth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LookInside(PC pc, Mat A, Trial *trial)
{
  IS  rows, columns, tree[3];
  Mat factors;
  Vec lower, upper;

  PetscFunctionBegin;
  ProgressTask("%s: drawing", trial->type);
  PetscCall(RobustPCCreateTree(pc, &tree[0], &tree[1], &tree[2]));
  if (tree[0]) PetscCall(TreeCreate(tree[0], tree[1], tree[2], &trial->tree));
  for (int k = 0; k < 3; k++) PetscCall(ISDestroy(&tree[k]));
  PetscCall(RobustPCCreatePermutations(pc, &rows, &columns));
  if (rows && columns) PetscCall(PatternCreate(A, rows, columns, &trial->prepared));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscCall(RobustPCCreateFactorMatrix(pc, &factors));
  if (factors) PetscCall(PatternCreate(factors, NULL, NULL, &trial->factors));
  PetscCall(MatDestroy(&factors));
  PetscCall(RobustPCCreateInverseGrowth(pc, &lower, &upper));
  PetscCall(TakeGrowth(&lower, "L", &trial->growth[0]));
  PetscCall(TakeGrowth(&upper, "U", &trial->growth[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(Work *work)
{
  Trial  *trial = work->trial;
  KSPType method;

  PetscFunctionBegin;
  PetscCall(CreateSolver(trial->type, work->system->A, &work->ksp));
  PetscCall(CreateOptionsToPaste(trial->type, &trial->options));
  PetscCall(KSPGetPC(work->ksp, &work->pc));
  PetscCall(KSPGetType(work->ksp, &method));
  PetscCall(PetscStrncpy(trial->method, method, sizeof(trial->method)));
  PetscCall(KSPMonitorSet(work->ksp, Record, work, NULL));
  PetscCall(VecDuplicate(work->system->b, &trial->x));
  if (SetUp(work) || Solve(work)) {
    (void)snprintf(trial->cause, sizeof(trial->cause), "error: %.*s",
                   (int)PetscMin(strcspn(FailureMessage(), "\n"), 500), FailureMessage());
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Judge(work));
  CurveSet(&trial->convergence, trial->type, work->history.items, work->history.count);
  PetscCall(IsRobustPCType(trial->type, &trial->diagnosed));
  if (trial->diagnosed) PetscCall(Diagnose(work->pc, &trial->diagnosis));
  if (trial->diagnosed && work->takePictures) PetscCall(LookInside(work->pc, work->system->A, trial));
  PetscCall(FindCondition(work->pc, trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialRun(const System *system, const char *type, bool takePictures, Trial *trial)
{
  Work           work = {.system = system, .trial = trial, .takePictures = takePictures};
  PetscErrorCode code;

  PetscFunctionBegin;
  trial->type     = type;
  trial->residual = trial->backwardError = trial->bytes = trial->condition = NAN;
  code                                                                     = FailureConfirm(Attempt(&work));
  ProgressClear();
  /* Rank 0's clock is everyone's, so that all agree on the best. */
  PetscCallMPI(MPI_Bcast(&trial->setupSeconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Bcast(&trial->solveSeconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  if (!trial->converged) PetscCall(VecDestroy(&trial->x));
  PetscCall(VecDestroy(&work.weights));
  PetscCall(KSPDestroy(&work.ksp));
  PetscCall(ListClear(&work.history));
  PetscFunctionReturn(code);
}

PetscErrorCode TrialClear(Trial *trial)
{
  PetscFunctionBegin;
  free(trial->diagnosis.text);
  PetscCall(PetscFree(trial->diagnosis.advice));
  PetscCall(PetscFree(trial->options));
  PetscCall(VecDestroy(&trial->x));
  PetscCall(PetscFree(trial->prepared.shades));
  PetscCall(PetscFree(trial->factors.shades));
  PetscCall(PetscFree(trial->tree.box));
  PetscFunctionReturn(PETSC_SUCCESS);
}
