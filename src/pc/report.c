/* The diagnosis as the user meets it: printed, from C, and as a failed set-up. */

#include "pc/lifecycle.h"

const char *const RobustPCVerdicts[] = {"stable",      "small pivot",     "unstable solves",   "zero pivot", "not finite",
                                        "over budget", "RobustPCVerdict", "ROBUSTPC_VERDICT_", NULL};

/* Appends " -pc_T_option", with the PC's prefix. */
static PetscErrorCode Suggest(PC pc, const char *option)
{
  Context     *context = pc->data;
  const char  *prefix  = ((PetscObject)pc)->prefix;
  const size_t used    = strlen(context->advice);

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(context->advice + used, sizeof(context->advice) - used, " -%spc_%s_%s", prefix ? prefix : "", context->type->name, option));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Say(PC pc, const char *words)
{
  return PetscStrlcat(ContextOf(pc)->advice, words, sizeof(ContextOf(pc)->advice));
}

/* Chow 5.1: stable factors that fail are inaccurate and want more fill; unstable ones want better pivots. */
static PetscErrorCode AdviseInGeneral(PC pc, RobustPCVerdict verdict)
{
  const Context  *context  = pc->data;
  const Controls *controls = &context->settings.recipe.controls;
  const unsigned  takes    = context->type->takes;
  const char     *prefix   = ((PetscObject)pc)->prefix;
  char            text[128];

  PetscFunctionBegin;
  if (verdict == ROBUSTPC_VERDICT_STABLE) {
    PetscCall(Say(pc, "if the solve is slow, try"));
    (void)snprintf(text, sizeof(text), "droptol %g", 0.1 * (double)controls->droptol);
    if ((takes & TAKES_DROPTOL) && controls->droptol > 0.0) PetscCall(Suggest(pc, text));
    PetscCall(PetscSNPrintf(text, sizeof(text), "lfil %" PetscInt_FMT, controls->lfil < PETSC_INT_MAX / 2 ? PetscMax(2 * controls->lfil, 5) : -1));
    if ((takes & TAKES_LFIL) && controls->lfil >= 0) PetscCall(Suggest(pc, text));
  } else {
    PetscCall(Say(pc, verdict == ROBUSTPC_VERDICT_UNSTABLE_SOLVES ? "more fill will not help; try" : "if the matrix is not singular, try"));
    if (context->type->column_pivot_setter) PetscCall(Suggest(pc, "permtol 1"));
    if ((takes & TAKES_PREPARATION) && context->settings.recipe.preparation.matching != ROBUSTPC_MATCHING_ON) PetscCall(Suggest(pc, "matching on"));
    else if (takes & TAKES_SHIFT) PetscCall(Suggest(pc, "diagonal_shift 0.1"));
  }
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s -%spc_type robust", strstr(context->advice, " -") ? ", or" : "", prefix ? prefix : ""));
  PetscCall(Say(pc, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteAdvice(PC pc)
{
  Context              *context = pc->data;
  PetscInt              row;
  const RobustPCVerdict verdict = DiagnosisVerdict(&context->diagnosis, &row);

  PetscFunctionBegin;
  context->advice[0] = '\0';
  if (verdict == ROBUSTPC_VERDICT_NOT_FINITE) PetscCall(Say(pc, "the matrix holds a NaN or an Inf; look for where it is assembled, with -fp_trap"));
  else if (context->diagnosis.deficiency > 0)
    PetscCall(PetscSNPrintf(context->advice, sizeof(context->advice),
                            "the matrix is structurally singular: its rank is at most n - %" PetscInt_FMT
                            " whatever its values, so only a consistent system can be solved",
                            context->diagnosis.deficiency));
  else if (context->type->advise) PetscCall(context->type->advise(pc, verdict, context->advice, sizeof(context->advice)));
  if (!context->advice[0]) PetscCall(AdviseInGeneral(pc, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportFailure(PC pc)
{
  const Context       *context   = pc->data;
  const Failure        failure   = context->diagnosis.failure;
  const PCFailedReason reasons[] = {PC_NOERROR, PC_FACTOR_OTHER, PC_FACTOR_NUMERIC_ZEROPIVOT, PC_FACTOR_OUTMEMORY, PC_FACTOR_OTHER};
  PetscInt             row;
  const char          *verdict = RobustPCVerdicts[DiagnosisVerdict(&context->diagnosis, &row)];

  PetscFunctionBegin;
  pc->failedreason = reasons[failure];
  if (!failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(pc, "PC %s failed: %s (row %" PetscInt_FMT "); %s\n", context->type->name, verdict, row, context->advice));
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), failure == FAILURE_ZERO_PIVOT ? PETSC_ERR_MAT_LU_ZRPVT : PETSC_ERR_NOT_CONVERGED,
             "PC %s failed: %s (row %" PetscInt_FMT "); %s", context->type->name, verdict, row, context->advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindDiagnosed(PC pc, Context **context)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *context = ContextOf(pc);
  PetscCheck(*context, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "A PC of type %s has no diagnosis",
             ((PetscObject)pc)->type_name ? ((PetscObject)pc)->type_name : "(not set)");
  PetscCheck((*context)->diagnosed, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE, "There is no diagnosis before PCSetUp() or KSPSolve()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCGetVerdict(PC pc, RobustPCVerdict *verdict, PetscInt *row)
{
  Context *context;
  PetscInt named;

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  const RobustPCVerdict found = DiagnosisVerdict(&context->diagnosis, &named);
  if (verdict) *verdict = found;
  if (row) *row = named;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCGetStatistic(PC pc, RobustPCStatistic statistic, PetscReal *value)
{
  Context *context;

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  const Diagnosis *d        = &context->diagnosis;
  const PetscBool  inverse  = Truth(d->squared_residual >= 0.0);
  const PetscReal  values[] = {d->largest_entry, d->inverse_pivot, inverse && d->inverse_pivot < 0.0 ? -1.0 : d->condest,
                               d->entries / PetscMax(context->matrix_entries, 1.0), inverse ? PetscSqrtReal(d->squared_residual) : -1.0};
  PetscCheck((size_t)statistic < PETSC_STATIC_ARRAY_LENGTH(values), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no statistic number %d",
             (int)statistic);
  PetscCheck(value, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The place for the value is NULL");
  *value = values[statistic];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCGetAdvice(PC pc, const char **advice)
{
  Context *context;

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  PetscCheck(advice, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The place for the advice is NULL");
  *advice = context->advice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewStatistics(PC pc, PetscViewer viewer)
{
  const Diagnosis *d = &ContextOf(pc)->diagnosis;
  PetscReal        value;

  PetscFunctionBegin;
  if (d->largest_entry >= 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "max(L+U): %.2e\n", (double)d->largest_entry));
  if (d->inverse_pivot >= 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "1/pivot: %.2e (row %" PetscInt_FMT ")\n", (double)d->inverse_pivot, d->pivot_row));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_CONDEST, &value));
  if (value >= 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "condest: %.2e\n", (double)value));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FROBENIUS_RESIDUAL, &value));
  if (value >= 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "frobenius residual: %.3e\n", (double)value));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, &value));
  if (d->entries > 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "fill: %.2f\n", (double)value));
  if (d->replaced_pivots) PetscCall(PetscViewerASCIIPrintf(viewer, "pivots replaced: %" PetscInt_FMT "\n", d->replaced_pivots));
  if (d->shift > 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "shift: %.2e\n", (double)d->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewStory(const char *story, PetscViewer viewer)
{
  PetscFunctionBegin;
  while (story && *story) {
    const size_t length = strcspn(story, "\n");

    PetscCall(PetscViewerASCIIPrintf(viewer, "%.*s\n", (int)length, story));
    story += length + (story[length] == '\n');
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCViewDiagnosis(PC pc, PetscViewer viewer)
{
  Context  *context;
  PetscBool ascii;
  PetscInt  row;
  char      place[64] = "";

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)pc), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCheck(ascii, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP, "The diagnosis is text, and needs an ASCII viewer");
  const RobustPCVerdict verdict = DiagnosisVerdict(&context->diagnosis, &row);
  const Solver         *solver  = ContextSolver(context);

  PetscCall(PetscViewerASCIIPrintf(viewer, "%s diagnosis\n", context->type->name));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  if (context->split.steps)
    PetscCall(PetscViewerASCIIPrintf(viewer, "split: probe at %.0e after %" PetscInt_FMT " steps, %s\n", (double)context->split.residual, context->split.steps,
                                     context->split.passed ? "passed" : "not enough"));
  if (context->gathered) PetscCall(PetscViewerASCIIPrintf(viewer, "gathered: the subdomains did not serve, so rank 0 factors the whole matrix\n"));
  PetscCall(ViewStory(solver ? solver->story : NULL, viewer));
  PetscCall(ViewStatistics(pc, viewer));
  if (row >= 0 && (context->diagnosis.failure || verdict == ROBUSTPC_VERDICT_ZERO_PIVOT))
    PetscCall(PetscSNPrintf(place, sizeof(place), " (row %" PetscInt_FMT ")", row));
  PetscCall(PetscViewerASCIIPrintf(viewer, "verdict: %s%s%s\n", RobustPCVerdicts[verdict], place, context->diagnosis.failure ? "; the set-up failed" : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "advice: %s\n", context->advice));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver of a PC on one rank, or NULL; with `inspect`, after a set-up that has kept its Inspection. */
static PetscErrorCode FindSolver(PC pc, PetscBool inspect, Solver **solver)
{
  Context    *context;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  *solver = size == 1 ? ContextSolver(context) : NULL;
  if (!*solver || !inspect || context->inspected) PetscFunctionReturn(PETSC_SUCCESS);
  context->settings.recipe.inspect = PETSC_TRUE;
  const PetscErrorCode error       = PCSetUp_RobustPC(pc);
  context->settings.recipe.inspect = PETSC_FALSE;
  PetscCall(error);
  *solver = ContextSolver(context);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOrder(PetscInt n, const PetscInt *order, IS *is)
{
  PetscFunctionBegin;
  if (is && order) PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_COPY_VALUES, is));
  else if (is) PetscCall(ISCreateStride(PETSC_COMM_SELF, n, 0, 1, is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCCreatePermutations(PC pc, IS *rows, IS *columns)
{
  Solver     *solver;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(FindSolver(pc, PETSC_FALSE, &solver));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  const Distribution *distribution = &ContextOf(pc)->distribution;
  const Transform    *transform    = solver ? &solver->transform : &distribution->map;
  if (rows) *rows = NULL;
  if (columns) *columns = NULL;
  if (size > 1 || (!solver && !distribution->layout)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateOrder(transform->n, transform->rows, rows));
  PetscCall(CreateOrder(transform->n, transform->columns, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCCreateFactorMatrix(PC pc, Mat *factors)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(FindSolver(pc, PETSC_TRUE, &solver));
  if (factors) *factors = NULL;
  if (factors && solver && solver->inspection.factors) PetscCall(MatDuplicate(solver->inspection.factors, MAT_COPY_VALUES, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCopy(Vec original, Vec *copy)
{
  PetscFunctionBegin;
  if (copy) *copy = NULL;
  if (!copy || !original) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(original, copy));
  PetscCall(VecCopy(original, *copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCCreateInverseGrowth(PC pc, Vec *lower, Vec *upper)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(FindSolver(pc, PETSC_TRUE, &solver));
  PetscCall(CreateCopy(solver ? solver->inspection.lower : NULL, lower));
  PetscCall(CreateCopy(solver ? solver->inspection.upper : NULL, upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}
