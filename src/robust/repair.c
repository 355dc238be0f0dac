#include "robust/repair.h"
#include "factors/packed.h"
#include "levels/refactor.h"
#include "methods/iluc/multilevel.h"
#include "prepare/saddle.h"
#include "robust/retry.h"

typedef struct {
  Solver       *solver;
  const Csr    *A;
  Mat           mat; /* A */
  const Recipe *recipe;
  Diagnosis    *diagnosis;
  char          levels[LEVELS_TEXT];
  char          story[MOST_TRIES * 512];
} Search;

const Attempt *RobustOutcome(const Solver *solver)
{
  return solver ? solver->memory : NULL;
}

static PetscBool IsPartial(const Search *search)
{
  return Truth(search->recipe->preparation.last != NULL);
}

__attribute__((format(printf, 2, 3))) static void Tell(Search *search, const char *format, ...)
{
  const size_t used = strlen(search->story);
  va_list      arguments;

  va_start(arguments, format);
  (void)vsnprintf(search->story + used, sizeof(search->story) - used, format, arguments);
  va_end(arguments);
}

static PetscErrorCode ApplySolver(void *solver, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(SolverApply(solver, APPLY_WHOLE, in, out));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An AIJ matrix on the same arrays would first be assembled, which costs several products. */
static PetscErrorCode Multiply(Mat mat, Vec x, Vec y)
{
  Search            *search;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(mat, &search));
  const Packed A = {.csr = CsrBorrow(search->A)};
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PackedKernels(&A)->multiply(&A, in, out);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors, Diagnosis *diagnosis)
{
  return RefactorLdu(B, controls, ((const MultilevelParameters *)parameters)->crout.relaxation, factors, diagnosis);
}

static PetscBool UserOrders(const Recipe *recipe)
{
  return Truth(recipe->preparation.ordering_function || strcmp(recipe->preparation.ordering, ROBUSTPC_ORDERING_AUTO) != 0);
}

/* Factors as the choice says: on the pattern that the solver holds, with `again`; else afresh, from `prepared` if that is not empty. */
static PetscErrorCode Factor(Search *search, PetscBool again, Transform *prepared, Attempt *attempt)
{
  const Choice        *choice = &attempt->choice;
  Recipe               recipe = *search->recipe;
  Csr                  A      = CsrBorrow(search->A);
  PetscInt             row;
  MultilevelParameters parameters = {
    .crout   = {.dropping        = ROBUSTPC_DROPPING_SIZE,
                .relaxation      = choice->relaxation,
                .pivot_threshold = choice->pivot_threshold,
                .growth_bound    = choice->growth_bound},
    .reorder = ChoiceIsFillReducing(choice),
    .levels  = search->levels,
  };

  PetscFunctionBegin;
  parameters.crout.budget              = ChoiceBudget(choice, search->A, search->recipe);
  recipe.parameters                    = &parameters;
  recipe.factor                        = MultilevelFactor;
  recipe.refactor                      = Refactor;
  recipe.preparation                   = ChoicePreparation(choice, search->recipe);
  recipe.controls.droptol              = choice->droptol;
  recipe.controls.lfil                 = choice->lfil;
  recipe.controls.precision            = choice->precision;
  recipe.controls.guard.zero_pivot     = choice->zero_pivot;
  recipe.controls.guard.diagonal_shift = choice->diagonal_shift;
  if (choice->regularization > 0.0) PetscCall(Regularize(search->A, choice->regularization, &A));
  if (again) PetscCall(SolverRefactor(search->solver, &A, &recipe, search->diagnosis));
  else {
    PetscCall(SolverReset(search->solver));
    if (prepared && prepared->n) {
      search->solver->transform = *prepared;
      *prepared                 = (Transform){0};
    } else {
      if (IsPartial(search) && !parameters.reorder && !UserOrders(search->recipe))
        PetscCall(PetscStrncpy(recipe.preparation.ordering, ORDERING_TOWARDS_LAST, sizeof(recipe.preparation.ordering)));
      PetscCall(TransformCreate(&A, &recipe.preparation, &search->solver->transform));
    }
    PetscCall(SolverFactor(search->solver, &A, &recipe, search->diagnosis));
  }
  PetscCall(CsrDestroy(&A));
  attempt->failure = search->diagnosis->failure;
  attempt->verdict = DiagnosisVerdict(search->diagnosis, &row);
  attempt->fill    = search->diagnosis->entries / PetscMax((PetscReal)search->A->count, 1.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Try(Search *search, Transform *prepared, Attempt *attempt)
{
  Probe *probe = &attempt->probe;

  PetscFunctionBegin;
  *probe = (Probe){.forecast = PETSC_MAX_REAL};
  PetscCall(Factor(search, PETSC_FALSE, prepared, attempt));
  if (attempt->failure) {
    Tell(search, "; %s, failed\n", RobustPCVerdicts[attempt->verdict]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (search->recipe->untested) {
    if (search->recipe->reuse && !IsPartial(search)) PetscCall(ProbeRun(search->mat, ApplySolver, search->solver, PROBE_GLANCE, probe));
    probe->passed = PETSC_TRUE;
    Tell(search, "; levels %s, fill %.2f, %s\n", search->levels, (double)attempt->fill, RobustPCVerdicts[attempt->verdict]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ProbeRun(search->mat, ApplySolver, search->solver, ChoiceIsNearlyExact(&attempt->choice) ? PROBE_THOROUGH : PROBE_QUICK, probe));
  Tell(search, "; levels %s, fill %.2f, %s, probe at %.0e after %d steps, %s\n", search->levels, (double)attempt->fill, RobustPCVerdicts[attempt->verdict],
       (double)probe->residual, (int)probe->steps, probe->passed ? "passed" : "not enough");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBetter(const Attempt *a, const Attempt *b)
{
  if (a->probe.passed || b->failure) return PETSC_TRUE;
  if (a->failure) return PETSC_FALSE;
  return Truth(a->probe.forecast < b->probe.forecast || (a->probe.forecast == b->probe.forecast && a->probe.residual < b->probe.residual));
}

static PetscErrorCode Explore(Search *search, const Attempt *earlier, PetscBool keep_order, Attempt *outcome)
{
  const RobustParameters *given                = search->recipe->parameters;
  const char             *reason               = "it served last time";
  Attempt                 attempts[MOST_TRIES] = {0};
  Transform               prepared             = {0};
  PetscInt                count                = 0;
  Retry                   retry                = {0};
  PetscBool               more;
  char                    text[384];

  PetscFunctionBegin;
  if (keep_order) {
    prepared                  = search->solver->transform;
    search->solver->transform = (Transform){0};
  }
  if (earlier) attempts[0].choice = earlier->choice;
  else PetscCall(ChooseFirst(search->A, search->recipe, &attempts[0].choice, &prepared, &reason));
  do {
    Attempt *attempt = &attempts[retry.attempt];

    if (retry.repeating) {
      PetscCall(Factor(search, PETSC_FALSE, NULL, attempt));
      break;
    }
    if (count > 0) ChoiceDescribe(&attempt->choice, &attempts[count - 1].choice, "", text, sizeof(text));
    else (void)snprintf(text, sizeof(text), " ordering %.63s droptol %g", attempt->choice.ordering, (double)attempt->choice.droptol);
    Tell(search, "try %d: %s,%s", (int)++count, reason, text);
    PetscCall(Try(search, &prepared, attempt));
    more =
      Truth(!attempt->probe.passed && count < given->max_tries && ChooseNext(search->A, search->recipe, count, attempts, &attempts[count].choice, &reason));
  } while (RetryNext(&retry, IsBetter(&attempts[retry.attempt], &attempts[retry.best]), more));
  *outcome = attempts[retry.best];
  for (PetscInt k = 0; k < count; k++)
    if (attempts[k].choice.droptol == 0.0 && attempts[k].choice.lfil < 0 && attempts[k].failure != FAILURE_BUDGET)
      outcome->singular = Truth(!outcome->probe.passed);
  if (!outcome->probe.passed && !outcome->failure) Tell(search, "kept: try %d, the best\n", (int)retry.best + 1);
  PetscCall(TransformDestroy(&prepared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values in the old pattern serve if one step gains about what it did. */
static PetscErrorCode Renew(Search *search, const Attempt *earlier, Attempt *outcome, PetscBool *serves)
{
  Probe glance;

  PetscFunctionBegin;
  *outcome = *earlier;
  *serves  = PETSC_FALSE;
  PetscCall(Factor(search, PETSC_TRUE, NULL, outcome));
  if (!search->solver->factors || outcome->verdict > earlier->verdict) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProbeRun(search->mat, ApplySolver, search->solver, PROBE_GLANCE, &glance));
  *serves = Truth(glance.first <= PetscMax(PetscSqrtReal(earlier->probe.first), 1e-3) && glance.first <= PetscMax(30.0 * earlier->probe.first, 1e-3));
  if (*serves) Tell(search, "reused: the last choice and the pattern of its factors\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustSetUp(Solver *solver, const Csr *A, const Recipe *recipe, Diagnosis *diagnosis)
{
  const PetscBool remembers = Truth(solver->factors && solver->memory);
  const Attempt   earlier   = remembers ? *RobustOutcome(solver) : (Attempt){0};
  Search         *search;
  Attempt        *outcome;
  PetscBool       serves = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscNew(&search));
  PetscCall(PetscNew(&outcome));
  search->solver    = solver;
  search->A         = A;
  search->recipe    = recipe;
  search->diagnosis = diagnosis;
  PetscCall(MatCreateShell(PETSC_COMM_SELF, A->m, A->m, A->m, A->m, search, &search->mat));
  PetscCall(MatShellSetOperation(search->mat, MATOP_MULT, (ShellRoutine)Multiply));
  if (remembers && recipe->reuse && !IsPartial(search)) PetscCall(Renew(search, &earlier, outcome, &serves));
  if (!serves && remembers) PetscCall(Explore(search, &earlier, Truth(!recipe->reuse || IsPartial(search)), outcome));
  if (!serves && !remembers) PetscCall(Explore(search, NULL, PETSC_FALSE, outcome));
  PetscCall(PetscFree(solver->memory));
  PetscCall(PetscFree(solver->story));
  solver->memory = outcome;
  PetscCall(PetscStrallocpy(search->story, &solver->story));
  PetscCall(MatDestroy(&search->mat));
  PetscCall(PetscFree(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}
