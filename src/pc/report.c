/* The diagnosis as the user meets it: printed, from C, and as a failed set-up. */
#include "pc/steps.h"
#include <petsc/private/matimpl.h>
#include "verify/stability.h"

const char *const RobustPCVerdicts[] = {
  "stable",      "small pivot", "unstable solves", "zero pivot",        "not finite",
  "over budget", "unsolved",    "RobustPCVerdict", "ROBUSTPC_VERDICT_", NULL};

static RobustPCVerdict VerdictOf(const Context *context, PetscInt *row)
{
  const RobustPCVerdict verdict = DiagnosisVerdict(&context->diagnosis, row);

  return verdict == ROBUSTPC_VERDICT_STABLE && context->unsolved ? ROBUSTPC_VERDICT_UNSOLVED : verdict;
}

/* Appends the option as a user would type it. */
static PetscErrorCode Suggest(PC pc, const char *option)
{
  Context     *context = pc->data;
  const char  *prefix  = ((PetscObject)pc)->prefix;
  const size_t used    = strlen(context->advice);
  char         name[256];

  PetscFunctionBegin;
  PetscCall(OptionFullName(pc, context->type->name, option, name, sizeof(name)));
  PetscCall(
    PetscSNPrintf(context->advice + used, sizeof(context->advice) - used, " -%s%s", prefix ? prefix : "", name + 1));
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
  const Controls *controls = &context->settings.options.controls;
  const unsigned  takes    = context->type->takes;
  const char     *prefix   = ((PetscObject)pc)->prefix;
  char            text[128];

  PetscFunctionBegin;
  if (verdict == ROBUSTPC_VERDICT_STABLE) {
    PetscCall(Say(pc, "if the solve is slow, try"));
    (void)snprintf(text, sizeof(text), "droptol %g", 0.1 * (double)controls->droptol);
    if ((takes & TAKES_DROPTOL) && controls->droptol > 0.0) PetscCall(Suggest(pc, text));
    PetscCall(PetscSNPrintf(text, sizeof(text), "lfil %" PetscInt_FMT,
                            controls->lfil < PETSC_INT_MAX / 2 ? PetscMax(2 * controls->lfil, 5) : -1));
    if ((takes & TAKES_LFIL) && controls->lfil >= 0) PetscCall(Suggest(pc, text));
  } else {
    PetscCall(Say(pc, verdict == ROBUSTPC_VERDICT_UNSTABLE_SOLVES ? "more fill will not help; try"
                                                                  : "if the matrix is not singular, try"));
    if (OptionFind(pc, "permtol")) PetscCall(Suggest(pc, "permtol 1"));
    if ((takes & TAKES_PREPARATION) && context->settings.options.preparation.matching != ROBUSTPC_MATCHING_ON)
      PetscCall(Suggest(pc, "matching on"));
    else if (takes & TAKES_SHIFT) PetscCall(Suggest(pc, "diagonal_shift 0.1"));
  }
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s -%spc_type robust", strstr(context->advice, " -") ? ", or" : "",
                          prefix ? prefix : ""));
  PetscCall(Say(pc, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdviseOnFloating(PC pc)
{
  Context           *context = pc->data;
  const FloatingRows rows    = context->floating;

  if (rows.count == pc->pmat->rmap->N)
    return Say(pc, "the matrix is singular, as every row sums to zero: a boundary condition is missing. Add it, or "
                   "attach the null space with MatSetNullSpace()");
  return PetscSNPrintf(context->advice, sizeof(context->advice),
                       "the matrix is singular, as row %" PetscInt_FMT " and %" PetscInt_FMT
                       " joined to it are cut off from the rest, and from every boundary condition",
                       rows.row, rows.count - 1);
}

PetscErrorCode WriteAdvice(PC pc)
{
  Context              *context = pc->data;
  PetscInt              row;
  const RobustPCVerdict verdict = VerdictOf(context, &row);

  PetscFunctionBegin;
  context->advice[0] = '\0';
  if (verdict == ROBUSTPC_VERDICT_NOT_FINITE)
    PetscCall(Say(pc, "the matrix holds a NaN or an Inf; look for where it is assembled, with -fp_trap"));
  else if (context->floating.count) PetscCall(AdviseOnFloating(pc));
  else if (context->diagnosis.deficiency > 0)
    PetscCall(PetscSNPrintf(context->advice, sizeof(context->advice),
                            "the matrix is structurally singular: its rank is at most n - %" PetscInt_FMT
                            " whatever its values, so only a consistent system can be solved",
                            context->diagnosis.deficiency));
  else if (context->type->advise)
    PetscCall(context->type->advise(pc, verdict, context->advice, sizeof(context->advice)));
  else if (context->type->remedy && verdict != ROBUSTPC_VERDICT_STABLE) PetscCall(Say(pc, context->type->remedy));
  if (!context->advice[0]) PetscCall(AdviseInGeneral(pc, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportFailure(PC pc)
{
  const Context       *context   = pc->data;
  const Failure        failure   = context->diagnosis.failure;
  const PCFailedReason reasons[] = {PC_NOERROR, PC_FACTOR_OTHER, PC_FACTOR_NUMERIC_ZEROPIVOT, PC_FACTOR_OUTMEMORY,
                                    PC_FACTOR_OTHER};
  PetscInt             row;
  const char          *verdict = RobustPCVerdicts[DiagnosisVerdict(&context->diagnosis, &row)];

  PetscFunctionBegin;
  pc->failedreason = reasons[failure];
  if (!failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(pc, "PC %s failed: %s (row %" PetscInt_FMT "); %s\n", context->type->name, verdict, row,
                      context->advice));
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc),
             failure == FAILURE_ZERO_PIVOT ? PETSC_ERR_MAT_LU_ZRPVT : PETSC_ERR_NOT_CONVERGED,
             "PC %s failed: %s (row %" PetscInt_FMT "); %s", context->type->name, verdict, row, context->advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportUnsolved(PC pc)
{
  Context *context = pc->data;
  DistCsr  A;

  PetscFunctionBegin;
  if (context->type->scope != SELECT_ANY) PetscFunctionReturn(PETSC_SUCCESS);
  context->unsolved = PETSC_TRUE;
  PetscCall(DistCsrCreate(context->refinement.A ? context->refinement.A : pc->pmat, &A));
  PetscCall(FindFloatingRows(&A, &context->floating));
  PetscCall(DistCsrDestroy(&A));
  PetscCall(WriteAdvice(pc));
  PetscCall(PetscInfo(pc, "The solve has failed; %s\n", context->advice));
  if (context->viewer) PetscCall(RobustPCViewDiagnosis(pc, context->viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportSolvable(PC pc)
{
  ContextOf(pc)->unsolved = PETSC_FALSE;
  return WriteAdvice(pc);
}

PetscErrorCode FindDiagnosed(PC pc, Context **context)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *context = ContextOf(pc);
  PetscCheck(*context, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "A PC of type %s has no diagnosis",
             ((PetscObject)pc)->type_name ? ((PetscObject)pc)->type_name : "(not set)");
  PetscCheck((*context)->diagnosed, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "There is no diagnosis before PCSetUp() or KSPSolve()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCGetVerdict - Tells whether the last set-up gave stable factors, and if not, why

  Not Collective

  Input Parameter:
. pc - a preconditioner that has been set up, with or without success

  Output Parameters:
+ verdict - the same on every rank; may be `NULL`
- row     - where the set-up failed, or else the row of the smallest pivot, or -1; may be `NULL`

  Level: beginner
@*/
PetscErrorCode RobustPCGetVerdict(PC pc, RobustPCVerdict *verdict, PetscInt *row)
{
  Context *context;
  PetscInt named;

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  const RobustPCVerdict found = VerdictOf(context, &named);
  if (verdict) *verdict = found;
  if (row) *row = named;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCGetStatistic - Gets one figure of the diagnosis

  Not Collective

  Input Parameters:
+ pc        - a preconditioner that has been set up, with or without success
- statistic - which figure

  Output Parameter:
. value - the same on every rank; negative if the type has no such figure

  Level: intermediate
@*/
PetscErrorCode RobustPCGetStatistic(PC pc, RobustPCStatistic statistic, PetscReal *value)
{
  Context *context;

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  const Diagnosis *d       = &context->diagnosis;
  const PetscBool  inverse = Truth(d->squared_residual >= 0.0);
  const PetscReal values[] = {d->largest_entry, d->inverse_pivot, inverse && d->inverse_pivot < 0.0 ? -1.0 : d->condest,
                              d->entries / PetscMax(context->matrix_entries, 1.0),
                              inverse ? PetscSqrtReal(d->squared_residual) : -1.0};
  PetscCheck((size_t)statistic < PETSC_STATIC_ARRAY_LENGTH(values), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no statistic number %d", (int)statistic);
  PetscCheck(value, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The place for the value is NULL");
  *value = values[statistic];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCGetAdvice - Tells which options to try next

  Not Collective

  Input Parameter:
. pc - a preconditioner that has been set up, with or without success

  Output Parameter:
. advice - a sentence, which lasts until the next set-up

  Level: beginner
@*/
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
  if (d->inverse_pivot >= 0.0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "1/pivot: %.2e (row %" PetscInt_FMT ")\n", (double)d->inverse_pivot,
                                     d->pivot_row));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_CONDEST, &value));
  if (value >= 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "condest: %.2e\n", (double)value));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FROBENIUS_RESIDUAL, &value));
  if (value >= 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "frobenius residual: %.3e\n", (double)value));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, &value));
  if (d->entries > 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "fill: %.2f\n", (double)value));
  if (d->replaced_pivots)
    PetscCall(PetscViewerASCIIPrintf(viewer, "pivots replaced: %" PetscInt_FMT "\n", d->replaced_pivots));
  if (d->shift > 0.0) PetscCall(PetscViewerASCIIPrintf(viewer, "shift: %.2e\n", (double)d->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCViewDiagnosis - Prints the statistics, the verdict and the advice, as -pc_T_diagnose does

  Collective

  Input Parameters:
+ pc     - a preconditioner that has been set up, with or without success
- viewer - an ASCII viewer, or `NULL` for standard output

  Level: beginner
@*/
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
  PetscCheck(ascii, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "The diagnosis is text, and needs an ASCII viewer");
  const RobustPCVerdict verdict = VerdictOf(context, &row);

  PetscCall(PetscViewerASCIIPrintf(viewer, "%s diagnosis\n", context->type->name));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(SetupLogView(&context->log, viewer));
  PetscCall(HierarchyView(&CandidateOf(pc)->hierarchy, viewer));
  PetscCall(ViewStatistics(pc, viewer));
  if (row >= 0 && (context->diagnosis.failure || verdict == ROBUSTPC_VERDICT_ZERO_PIVOT))
    PetscCall(PetscSNPrintf(place, sizeof(place), " (row %" PetscInt_FMT ")", row));
  PetscCall(PetscViewerASCIIPrintf(viewer, "verdict: %s%s%s\n", RobustPCVerdicts[verdict], place,
                                   context->diagnosis.failure ? "; the set-up failed"
                                   : context->unsolved        ? "; the last solve failed"
                                                              : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "advice: %s\n", context->advice));
  PetscCall(ViewUnusedOptions(pc, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
