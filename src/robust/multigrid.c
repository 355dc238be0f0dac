#include "robust/multigrid.h"
#include "methods/frontal/frontal.h"
#include "robust/thresholds.h"
#include "analyze/width.h"

static PetscErrorCode CountNonzeros(const DistCsr *A, PetscReal *nonzeros)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < A->rows.count; p++) count += A->rows.val[p] != 0.0;
  *nonzeros = (PetscReal)count;
  PetscCall(Reduce(A->layout->comm, 1, MPIU_REAL, MPIU_SUM, nonzeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some rows have entries of another size than their mirror images. If only signs differ, complete factors are
   still symmetric. */
static PetscErrorCode IsSkewed(const DistCsr *A, PetscBool *skewed)
{
  const Csr     *rows  = &A->rows;
  const PetscInt first = A->layout->rstart, stride = 1 + rows->m / 200;

  PetscFunctionBegin;
  *skewed = PETSC_FALSE;
  for (PetscInt i = 0; i < rows->m && !*skewed; i += stride) {
    const PetscReal slack = PETSC_SQRT_MACHINE_EPSILON * CsrRowMax(rows, i);

    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
      const PetscInt j = rows->col[p] - first;

      if (j >= 0 && j < rows->m && PetscAbsScalar(rows->val[p]) > slack + PetscAbsScalar(CsrEntry(rows, j, first + i)))
        *skewed = PETSC_TRUE;
    }
  }
  PetscCall(ReduceAny(A->layout->comm, skewed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the costs on each rank, and returns that of a first solve with its trial. Without a space it is that of the
   easiest matrix. */
static PetscReal Price(Extent size, PetscReal nonzeros, PetscReal ranks, const AmgSpace *space, Multigrid *multigrid)
{
  const PetscBool coupled = Truth(space && (space->coupled || space->modes)), swept = Truth(!space || space->sweepable);
  const PetscReal steps = !coupled && !(space && space->bare) ? diffusion_cycles
                          : !swept                            ? flow_cycles
                          : coupled                           ? elasticity_cycles
                                                              : saddle_cycles;

  multigrid->set_up = (preparation_cost * size.entries +
                       (coarsening_cost * (coupled ? 2.0 : 1.0) + (swept ? 0.0 : smoother_cost)) * nonzeros +
                       aggregation_cost * size.rows) /
                      ranks;
  multigrid->step = (product_cost * size.entries + cycle_cost * nonzeros + cycle_vector_cost * size.rows) / ranks;
  return multigrid->set_up + (fewest_steps + steps) * multigrid->step;
}

/* Of complete factors, if the matrix is symmetric. Where they are no alternative their cost is PETSC_MAX_REAL. */
static PetscErrorCode PriceAlternative(const MultigridCase *subject, Extent size, CompleteCost *cost)
{
  const RobustParameters *parameters = subject->options->parameters;
  const PetscReal         share      = SharedOver(subject->A->layout->size * PetscMax(parameters->threads, 1));
  PetscReal               width      = 0.0, most_bytes;

  PetscFunctionBegin;
  *cost = (CompleteCost){.factorization = PETSC_MAX_REAL};
  if (subject->insisted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureWidth(subject->A, size.entries, &width));
  const Forecast forecast = ForecastByWidth(size, width, PETSC_TRUE);
  PetscCall(FrontalMemoryLimit(NULL, -1.0, &forecast, &most_bytes));
  PetscBool crowded = Truth(forecast.bytes > most_bytes);
  PetscCall(ReduceAny(subject->A->layout->comm, &crowded));
  if (crowded) PetscFunctionReturn(PETSC_SUCCESS);
  *cost = CostOfComplete(size, &forecast, PETSC_TRUE, PETSC_FALSE);
  cost->factorization *= share;
  cost->step *= share;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each test costs more than the one before, and most matrices fail the first. It leaves the hierarchy begun if it is to
   be tried. */
static PetscErrorCode Weigh(const MultigridCase *subject, Extent size, Hierarchy *hierarchy, Multigrid *multigrid)
{
  const RobustParameters *parameters = subject->options->parameters;
  const RobustPCPrecision precision  = subject->options->controls.precision;
  const PetscReal ranks     = subject->A->layout->size / (parameters->division ? parameters->division->slowdown : 1.0);
  const AmgSpace *space     = &hierarchy->space;
  CompleteCost   *complete  = &multigrid->complete;
  PetscBool       promising = PETSC_TRUE, skewed;
  PetscReal       nonzeros;

  PetscFunctionBegin;
  if (!subject->insisted &&
      size.rows < (size.entries > short_row * size.rows ? least_for_hierarchy : least_for_short_rows))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PriceAlternative(subject, size, complete));
  PetscCall(CountNonzeros(subject->A, &nonzeros));
  PetscCall(IsSkewed(subject->A, &skewed));
  if (skewed && complete->factorization < PETSC_MAX_REAL) complete->factorization *= unsymmetric_penalty;
  if (Price(size, nonzeros, ranks, NULL, multigrid) > CostOfFirstSolve(complete)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyBegin(subject->A, &subject->hints,
                           precision == ROBUSTPC_PRECISION_AUTO ? ROBUSTPC_PRECISION_SINGLE : precision, hierarchy));
  multigrid->definite = Truth(space->mirrored && !space->bare);
  if (!subject->insisted) PetscCall(LooksElliptic(space, &promising));
  /* A solver gains twice the digits. */
  const PetscReal digits      = parameters->serves == ROBUSTPC_PURPOSE_SOLVER ? 2.0 : 1.0,
                  first_solve = Price(size, nonzeros, ranks, space, multigrid);
  if (multigrid->set_up + digits * (first_solve - multigrid->set_up) > CostOfFirstSolve(complete))
    promising = PETSC_FALSE;
  if (!promising || !MultigridServes(multigrid, parameters->serves)) PetscCall(HierarchyDestroy(hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridTry(const MultigridCase *subject, Hierarchy *hierarchy, Multigrid *multigrid,
                            Diagnosis *diagnosis)
{
  const RobustParameters *parameters = subject->options->parameters;
  Extent                  size       = {.rows = (PetscReal)subject->A->layout->N};
  Diagnosis               found      = DiagnosisEmpty();
  Try                    *attempt    = &multigrid->attempt;

  PetscFunctionBegin;
  *multigrid = (Multigrid){0};
  PetscCall(DistCsrCountEntries(subject->A, &size.entries));
  PetscCall(Weigh(subject, size, hierarchy, multigrid));
  if (!hierarchy->sought) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyComplete(hierarchy, NULL, NULL, &found));
  /* CG needs a definite smoother on each level. */
  for (const AmgLevel *tier = hierarchy->top; tier && tier->below; tier = tier->below)
    multigrid->definite = Truth(multigrid->definite && tier->converges);
  const PetscBool fits = Truth(parameters->max_fill < 0.0 || found.entries <= parameters->max_fill * size.entries);
  if (hierarchy->top && fits && MultigridServes(multigrid, parameters->serves)) {
    const Stakes stakes = {multigrid->step, multigrid->set_up, CostOfFirstSolve(&multigrid->complete)};
    Trial        trial;

    PetscCall(AmgLevelBeginTrial(hierarchy->top, &trial));
    PetscCall(JudgeTrial(&trial, parameters, stakes, attempt));
    (void)snprintf(multigrid->story, sizeof(multigrid->story),
                   "coarse spaces, for the work of %.0f products: a trial solve is at %.0e after %d steps; %s\n",
                   InProducts(size, multigrid->set_up), (double)attempt->last, (int)attempt->steps,
                   attempt->passed ? "taken" : "not enough");
  } else
    (void)snprintf(multigrid->story, sizeof(multigrid->story), "coarse spaces: %s\n",
                   fits ? "none was found that serves" : "they do not fit");
  if (attempt->passed) *diagnosis = found;
  else PetscCall(HierarchyDestroy(hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MultigridServes(const Multigrid *multigrid, RobustPCPurpose purpose)
{
  return Truth(purpose < ROBUSTPC_PURPOSE_DEFINITE || (purpose == ROBUSTPC_PURPOSE_DEFINITE && multigrid->definite));
}

PetscBool MultigridIsOutdone(const Multigrid *multigrid, PetscReal cycles, PetscReal solves, PetscReal last,
                             PetscBool new_values)
{
  const CompleteCost *complete = &multigrid->complete;
  const PetscReal     wasted   = cycles * multigrid->step - solves * later_steps * complete->step;

  if (complete->factorization == PETSC_MAX_REAL) return PETSC_FALSE;
  if (last > 2.0 * letdown_factor * multigrid->attempt.forecast + letdown_steps) return PETSC_TRUE;
  return Truth(wasted > 0.0 && wasted > complete->factorization - (new_values ? multigrid->set_up : 0.0));
}
