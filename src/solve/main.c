/* robustpc-solve: why does this solve fail, and what should be used? docs/robustpc-solve.md is the manual. */
#include "base/failure.h"
#include "report/output.h"
#include "base/progress.h"
#include "settings.h"
#include "trial.h"

static const char usage[] = "Usage: robustpc-solve FILE [options] [PETSc options]\n"
                            "Solves a sparse linear system, and says how it went and why.\n\n"
                            "FILE is Matrix Market, Harwell-Boeing, Rutherford-Boeing, PETSc's binary or text,\n"
                            "SciPy's .npz, MATLAB's .mat, or a table of triplets. It may be compressed, or in\n"
                            "a tar or zip archive; - is standard input.\n\n"
                            "  -pc_type TYPE       the preconditioner; robust by default\n"
                            "  -rhs FILE           the right-hand side; by default FILE's, or A times ones\n"
                            "  -solution FILE      write the solution, in Matrix Market format\n"
                            "  -compare            run every type and PETSc's ILU, and name the best\n"
                            "  -compare_types A,B  compare these types, which may be any of PETSc's\n"
                            "  -report FILE        write a self-contained HTML page with pictures\n"
                            "  -json               print JSON in place of text\n"
                            "  -mat_block_size N   unknowns at a grid point\n"
                            "  -system N           which of several systems in a PETSc dump\n"
                            "  -triangle HOW       a file with one triangle: symmetric, hermitian or alone\n"
                            "  -scalar TYPE        of PETSc binary: single, double or quad, or each with _complex\n"
                            "  -matrix_name NAME   the matrix in an archive or a MATLAB file\n"
                            "  -rhs_name NAME      likewise the right-hand side\n"
                            "  -progress           show progress; the default on a terminal\n"
                            "  -no_progress        do not\n"
                            "  -help               this text, and the options of PETSc and of TYPE\n"
                            "  -h, --help          this text alone\n"
                            "  --version           the version\n\n"
                            "Exit status: 0 if it converged, 1 if it did not, 2 for bad input or options.\n";

enum {
  CONVERGED,
  NOT_CONVERGED,
  FAILED
};

typedef struct {
  Settings settings;
  System   system;
  Trial   *trials;
} Job;

/* Makes each solver once, so that a wrong option shows before a long read, and so that -help lists the options. */
static PetscErrorCode CheckOptions(const Settings *settings)
{
  const char *const files[] = {settings->path ? settings->path : "", settings->rhs, settings->solution};

  PetscFunctionBegin;
  PetscCall(FailureShare(PetscGlobalRank ? PETSC_SUCCESS : CheckOutputPath("-solution", settings->solution, files, 2)));
  PetscCall(FailureShare(PetscGlobalRank ? PETSC_SUCCESS : CheckOutputPath("-report", settings->report, files, 3)));
  for (PetscInt k = 0; k < settings->typeCount; k++) {
    KSP                  ksp  = NULL;
    const PetscErrorCode code = CreateSolver(settings->types[k], NULL, &ksp);

    PetscCall(KSPDestroy(&ksp));
    PetscCall(code);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAll(Job *job)
{
  const Settings *settings = &job->settings;
  const bool      prints   = !PetscGlobalRank && !settings->json;

  PetscFunctionBegin;
  if (prints) PrintSystem(&job->system);
  if (prints && settings->compare) PrintTableHead();
  if (settings->compare) PetscCall(WarmUp(&job->system));
  PetscCall(PetscCalloc1(settings->typeCount, &job->trials));
  for (PetscInt k = 0; k < settings->typeCount; k++) {
    PetscCall(TrialRun(&job->system, settings->types[k], settings->report[0], &job->trials[k]));
    if (prints) (settings->compare ? PrintTableRow : PrintTrial)(&job->trials[k]);
  }
  if (prints && settings->compare) PrintBest(BestTrial(job->trials, settings->typeCount));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FlushResults(void)
{
  PetscFunctionBegin;
  PetscCheck(!fflush(stdout) && !ferror(stdout), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
             "cannot write to standard output");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int argc, char **argv, Job *job, int *status)
{
  Settings    *settings = &job->settings;
  const Trial *best;
  PetscBool    help;

  PetscFunctionBegin;
  PetscCall(RobustPCInitializePackage());
  PetscCall(SettingsRead(argc, argv, settings));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  PetscCheck(settings->path || help, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "no matrix file; name it before the options, or see robustpc-solve --help");
  PetscCall(CheckOptions(settings));
  *status = CONVERGED;
  if (!settings->path) PetscFunctionReturn(PETSC_SUCCESS);
  if (settings->progress && !PetscGlobalRank) ProgressStart();
  PetscCall(SystemLoad(settings->path, settings->rhs, settings->blockSize, &job->system));
  PetscCall(SolveAll(job));
  best = BestTrial(job->trials, settings->typeCount);
  if (!best) *status = NOT_CONVERGED;
  ProgressTask("writing");
  if (settings->solution[0] && best) PetscCall(WriteSolution(settings->solution, best->x));
  if (settings->report[0]) PetscCall(WriteReport(settings->report, &job->system, job->trials, settings->typeCount));
  ProgressClear();
  if (settings->json && !PetscGlobalRank) PrintJson(&job->system, job->trials, settings->typeCount);
  PetscCall(FailureShare(FlushResults()));
  if (settings->solution[0] && !best && !PetscGlobalRank)
    (void)fprintf(stderr, "robustpc-solve: %s was not written, since nothing converged\n", settings->solution);
  PetscCall(WarnOfUnusedOptions(argc, argv));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JobClear(Job *job)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; job->trials && k < job->settings.typeCount; k++) PetscCall(TrialClear(&job->trials[k]));
  PetscCall(PetscFree(job->trials));
  PetscCall(SystemClear(&job->system));
  PetscCall(SettingsClear(&job->settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two questions that need no PETSc. */
static bool AnswerAtOnce(int argc, char **argv)
{
  for (int k = 1; k < argc; k++) {
    if (!strcmp(argv[k], "--help") || !strcmp(argv[k], "-h")) return fputs(usage, stdout) >= 0;
    if (!strcmp(argv[k], "--version") || !strcmp(argv[k], "-version"))
      return printf("robustpc-solve %d.%d.%d\n", ROBUSTPC_VERSION_MAJOR, ROBUSTPC_VERSION_MINOR,
                    ROBUSTPC_VERSION_SUBMINOR) >= 0;
  }
  return false;
}

int main(int argc, char **argv)
{
  static Job     job;
  int            status = FAILED;
  PetscErrorCode code;

  if (AnswerAtOnce(argc, argv)) return 0;
  if (PetscInitialize(&argc, &argv, NULL, usage)) return FAILED;
  PetscCall(FailureBegin());
  code = FailureConfirm(Run(argc, argv, &job, &status));
  ProgressStop();
  if (code && !PetscGlobalRank) {
    (void)fprintf(stderr, "robustpc-solve: %s\n", FailureMessage());
    if (job.settings.json) PrintJsonError(FailureMessage());
  }
  PetscCall(FailureEnd());
  PetscCall(JobClear(&job));
  PetscCall(PetscFinalize());
  return code ? FAILED : status;
}
